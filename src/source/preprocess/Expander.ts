// Expands macros in a stream of tokens. A macro's replacement is pushed back onto the input and scanned again, as C
// requires. Macro.ts builds each replacement.

import { type Budget, nested, Unreadable } from '../text/Unreadable';
import { type Macro, substitute } from './Macro';
import type { Token } from './tokenize';

/** A source line or a macro's replacement that is being read. That macro is not expanded again meanwhile. */
interface PendingTokens {
  readonly tokens: readonly Token[];
  readonly macro?: string;
  next: number;
}

export class Expander {
  private readonly pending: PendingTokens[] = [];

  /**
   * `nextLine` returns the next line of code. It first runs the directives before that line, which may change `macros`.
   * `expanding` has the names of the macros whose replacements are being read.
   */
  constructor(
    private readonly macros: ReadonlyMap<string, Macro>,
    private readonly budget: Budget,
    private readonly nextLine: () => readonly Token[] | undefined,
    private readonly expanding = new Set<string>(),
  ) {}

  /** An expander for a fixed list of tokens. */
  static over(
    tokens: readonly Token[],
    macros: ReadonlyMap<string, Macro>,
    budget: Budget,
    expanding?: Set<string>,
  ): Expander {
    const expander = new Expander(macros, budget, () => undefined, expanding);
    expander.pending.push({ tokens, next: 0 });
    return expander;
  }

  all(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.next(); token; token = this.next()) tokens.push(token);
    return tokens;
  }

  /** The next token, with macros fully expanded. */
  next(): Token | undefined {
    for (;;) {
      const token = this.nextUnexpanded();
      if (token?.kind !== 'name' || token.neverExpands) return token;
      if (token.text === '__LINE__') return { ...token, kind: 'number', text: String(token.at.line) };
      if (token.text === '__FILE__') return { ...token, kind: 'string', text: JSON.stringify(token.at.file) };
      const macro = this.macros.get(token.text);
      if (!macro) return token;
      const args = macro.parameters ? this.readArguments(macro) : [];
      if (!args) return token;
      const { macros, budget, expanding } = this;
      const tokens = substitute(
        macro,
        token,
        args,
        (each) => nested(() => Expander.over(each, macros, budget, expanding).all()),
        budget,
      );
      this.pending.push({ tokens, macro: macro.name, next: 0 });
      expanding.add(macro.name);
    }
  }

  /** The next token, not expanded. */
  nextUnexpanded(): Token | undefined {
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
        return this.expanding.has(token.text) ? { ...token, neverExpands: true } : token;
      } else {
        if (top.macro) this.expanding.delete(top.macro);
        pending.pop();
      }
    }
  }

  /** Reads the arguments of a function-like macro. Returns undefined if no parenthesis follows its name. */
  private readArguments({ name, parameters = [], isVariadic }: Macro): Token[][] | undefined {
    const opening = this.nextUnexpanded();
    if (opening?.text !== '(') {
      if (opening) this.pending.at(-1)!.next--;
      return undefined;
    }
    const args: Token[][] = [[]];
    for (let depth = 0; ;) {
      const token = this.nextUnexpanded();
      if (!token) throw new Unreadable(`leaves the macro ${name} open`);
      if (token.text === '(') depth++;
      else if (token.text === ')' && depth-- === 0) break;
      if (token.text === ',' && depth === 0 && !(isVariadic && args.length === parameters.length)) args.push([]);
      else args.at(-1)!.push(token);
    }
    if (isVariadic && args.length === parameters.length - 1) return args;
    if (args.length === Math.max(parameters.length, 1)) return args;
    throw new Unreadable(`gives the macro ${name} ${args.length} arguments`);
  }
}
