import { type Budget, nested, Unreadable } from '../text/Unreadable';
import { type Macro, substitute } from './Macro';
import type { Token } from './tokenize';

/** Tokens that wait to be read again. While they do, the macro that they came from does not expand. */
interface Pending {
  readonly tokens: readonly Token[];
  readonly macro?: string;
  next: number;
}

/** Expands macros in a stream of tokens. */
export class Expander {
  private readonly pending: Pending[] = [];

  /** `nextLine` gives the next line of code. It runs the directives before that line, which may change `macros`. */
  constructor(
    private readonly macros: ReadonlyMap<string, Macro>,
    private readonly budget: Budget,
    private readonly nextLine: () => readonly Token[] | undefined,
    private readonly active = new Set<string>(),
  ) {}

  static over(
    tokens: readonly Token[],
    macros: ReadonlyMap<string, Macro>,
    budget: Budget,
    active?: Set<string>,
  ): Expander {
    const expander = new Expander(macros, budget, () => undefined, active);
    expander.pending.push({ tokens, next: 0 });
    return expander;
  }

  all(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.next(); token; token = this.next()) tokens.push(token);
    return tokens;
  }

  /** The next token that is no macro to expand. */
  next(): Token | undefined {
    for (;;) {
      const token = this.nextAsWritten();
      if (token?.kind !== 'name' || token.isSpent) return token;
      if (token.text === '__LINE__') return { ...token, kind: 'number', text: String(token.at.line) };
      if (token.text === '__FILE__') return { ...token, kind: 'string', text: JSON.stringify(token.at.file) };
      const macro = this.macros.get(token.text);
      if (!macro) return token;
      const given = macro.parameters ? this.argumentsOf(macro) : [];
      if (!given) return token;
      const { macros, budget, active } = this;
      const tokens = substitute(
        macro,
        token,
        given,
        (each) => nested(() => Expander.over(each, macros, budget, active).all()),
        budget,
      );
      this.pending.push({ tokens, macro: macro.name, next: 0 });
      active.add(macro.name);
    }
  }

  nextAsWritten(): Token | undefined {
    const { pending } = this;
    for (;;) {
      const top = pending.at(-1);
      if (!top) {
        const tokens = this.nextLine();
        if (!tokens) return undefined;
        pending.push({ tokens, next: 0 });
      } else if (top.next < top.tokens.length) {
        this.budget.spend();
        const token = top.tokens[top.next++]!;
        return this.active.has(token.text) ? { ...token, isSpent: true } : token;
      } else {
        if (top.macro) this.active.delete(top.macro);
        pending.pop();
      }
    }
  }

  /** Undefined if no parenthesis follows. */
  private argumentsOf({ name, parameters = [], isVariadic }: Macro): Token[][] | undefined {
    const opening = this.nextAsWritten();
    if (opening?.text !== '(') {
      if (opening) this.pending.at(-1)!.next--;
      return undefined;
    }
    const given: Token[][] = [[]];
    for (let depth = 0; ;) {
      const token = this.nextAsWritten();
      if (!token) throw new Unreadable(`leaves the macro ${name} open`);
      if (token.text === '(') depth++;
      else if (token.text === ')' && depth-- === 0) break;
      if (token.text === ',' && depth === 0 && !(isVariadic && given.length === parameters.length)) given.push([]);
      else given.at(-1)!.push(token);
    }
    if (isVariadic && given.length === parameters.length - 1) return given;
    if (given.length === Math.max(parameters.length, 1)) return given;
    throw new Unreadable(`gives the macro ${name} ${given.length} arguments`);
  }
}
