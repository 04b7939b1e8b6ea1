import { conditionalRole, type Directive, directiveOf, type LogicalLine, logicalLines } from '../text/lines';
import { Budget, Unreadable } from '../text/Unreadable';
import { conditionHolds } from './condition';
import type { DriverMacros } from './DriverMacros';
import { Expander } from './Expander';
import { type Macro, parseMacro } from './Macro';
import { type Position, type Token, tokenize } from './tokenize';

/** Expansion may take this many steps for each character of source, and this many besides. */
const [STEPS_PER_CHARACTER, FREE_STEPS] = [8, 2_000_000];
const TRIGRAPHS = { '=': '#', '/': '\\', "'": '^', '(': '[', ')': ']', '!': '|', '<': '{', '>': '}', '-': '~' };
/** Pragmas that change what the tokens around them mean. */
const OBSCURING = /^(?:\(\w*")?\W*(clang\s+)?(weak|redefine_extname|attribute|push_macro|pop_macro)\b/;

/** A hint for the loop that follows. One whose count is a macro is left out. */
export const UNROLLING = /^\s*(no)?unroll\b[\s\d()]*$/;
const CHANGES_RESULTS = /^\s*(OPENCL\s+(FP_CONTRACT|EXTENSION(?!.*disable))|STDC|pack|clang\s+fp)\b/;

export interface Preprocessed {
  readonly tokens: Token[];
  /** Whether `#pragma pack` may have changed the layout of structs. */
  readonly packsStructs: boolean;
  /** The pragmas that a program written from `tokens` needs too, each with the index of the token that follows it. */
  readonly pragmas: readonly { readonly before: number; readonly text: string }[];
}

/** An open `#if`. */
interface Group {
  isActive: boolean;
  /** Whether no later arm can be taken. */
  isDone: boolean;
}

class Preprocessor {
  private readonly macros = new Map<string, Macro>();
  /** Names that the source has undefined, whatever the driver made of them. */
  private readonly removed = new Set<string>();
  private readonly groups: Group[] = [];
  private readonly lines: Iterator<LogicalLine, undefined>;
  private readonly budget: Budget;
  private file = '';
  private lineShift = 0;
  private packsStructs = false;
  private readonly tokens: Token[] = [];
  private readonly pragmas: Preprocessed['pragmas'][number][] = [];

  constructor(
    text: string,
    private readonly driver: DriverMacros,
    private readonly nameOf: (label: string) => string,
  ) {
    const plain = text.replace(/\?\?([=/'()!<>-])/g, (_, last: keyof typeof TRIGRAPHS) => TRIGRAPHS[last]);
    this.lines = logicalLines(plain).lines.values();
    this.budget = new Budget(FREE_STEPS + STEPS_PER_CHARACTER * text.length, 'has macros that expand too far');
    let count = 0;
    this.macros.set('__COUNTER__', {
      name: '__COUNTER__',
      parameters: undefined,
      isVariadic: false,
      get body() {
        return tokenize(String(count++), { file: '', line: 0 });
      },
    });
  }

  run(): Preprocessed {
    const expander = new Expander(this.macros, this.budget, () => this.nextLine());
    const { tokens, pragmas } = this;
    for (let token = expander.next(); token; token = expander.next()) {
      if (token.text === '_Pragma') this.pragma([0, 1, 2].map(() => expander.next()?.text).join(''));
      else tokens.push(token);
    }
    return { tokens, pragmas, packsStructs: this.packsStructs };
  }

  private get isActive(): boolean {
    return this.groups.at(-1)?.isActive ?? true;
  }

  private nextLine(): Token[] | undefined {
    for (let line = this.lines.next().value; line; line = this.lines.next().value) {
      const at = { file: this.file, line: line.line + this.lineShift };
      const directive = directiveOf(line.code);
      if (!directive) {
        if (this.isActive) return tokenize(line.code, at);
      } else if (conditionalRole(directive.name)) this.conditional(directive, at);
      else if (this.isActive) this.obey(directive, at, line.nextLine);
      // In a message that is skipped, a comment opens after all, and the lines were not split that way.
      else if (directive.rest.includes('/*') && logicalLines(directive.rest).endsInComment)
        throw new Unreadable(`opens a comment in an #${directive.name}`);
    }
    return undefined;
  }

  private conditional({ name, rest }: Directive, at: Position): void {
    const role = conditionalRole(name);
    if (role === 'open') this.groups.push({ isActive: false, isDone: !this.isActive });
    const group = role === 'close' ? this.groups.pop() : this.groups.at(-1);
    if (!group) throw new Unreadable(`has an #${name} without its #if`);
    if (role === 'close') return;
    // Older compilers pass over these, and newer ones obey them.
    if (/^elif./.test(name)) throw new Unreadable(`uses #${name}`);
    group.isActive = !group.isDone && (name === 'else' || this.test(name, tokenize(rest, at)));
    group.isDone ||= group.isActive;
  }

  private obey({ name, rest }: Directive, at: Position, nextLine: number): void {
    if (name === 'define') {
      const macro = parseMacro(tokenize(rest, at));
      this.macros.set(macro.name, macro);
    } else if (name === 'undef') {
      const macro = tokenize(rest, at)[0]?.text ?? '';
      this.macros.delete(macro);
      this.removed.add(macro);
    } else if (name === 'line' || /^\d+$/.test(name)) {
      const [number, file] = this.expanderOver(tokenize(name === 'line' ? rest : `${name} ${rest}`, at)).all();
      this.lineShift = (Number(number?.text) || 0) - nextLine;
      if (file) this.file = this.nameOf(file.text.slice(1, -1).replace(/\\(.)/g, '$1'));
    } else if (name === 'pragma') this.pragma(rest);
    else if (/^(include|import|embed)/.test(name)) throw new Unreadable('has a computed include');
  }

  private pragma(text: string): void {
    if (OBSCURING.test(text)) throw new Unreadable(`uses the pragma ${OBSCURING.exec(text)![2]}`);
    this.packsStructs ||= /^(?:\(\w*")?\W*(pack|options|align|ms_struct)\b/.test(text);
    const plain = /^\(\w*"(.*)"\)$/.exec(text)?.[1] ?? text;
    if (CHANGES_RESULTS.test(plain) || UNROLLING.test(plain))
      this.pragmas.push({ before: this.tokens.length, text: plain });
  }

  private expanderOver(tokens: readonly Token[]): Expander {
    return Expander.over(tokens, this.macros, this.budget);
  }

  private isDefined(token: Token | undefined): boolean {
    if (token?.kind !== 'name') throw new Unreadable('has an #if that cannot be read');
    if (token.text === '__LINE__' || token.text === '__FILE__') return true;
    return this.macros.has(token.text) || (!this.removed.has(token.text) && this.driver.defines(token.text));
  }

  private test(directive: string, written: readonly Token[]): boolean {
    if (directive.endsWith('def')) return this.isDefined(written[0]) === (directive === 'ifdef');
    const expander = this.expanderOver(written);
    const tokens: Token[] = [];
    for (let token = expander.next(); token; token = expander.next()) {
      const holds = token.kind === 'name' ? this.valueOfName(token, expander) : undefined;
      tokens.push(holds === undefined ? token : { ...token, kind: 'number', text: holds ? '1' : '0' });
    }
    // Clang works in OpenCL's reserved 128-bit `long long`, and others may not. Where that matters, the compiler is asked.
    const holdsIn = (width: number): boolean => conditionHolds(tokens, (name) => this.driver.likelyValue(name), width);
    const guess = holdsIn(128);
    if (!tokens.some(({ kind }) => kind === 'name') && guess === holdsIn(64)) return guess;
    return this.driver.holds(`(${tokens.map(({ text }) => text).join(' ')})`, guess);
  }

  /** What a name in an `#if` comes to, or undefined if it is a macro of the driver's. */
  private valueOfName(token: Token, expander: Expander): boolean | undefined {
    const { text } = token;
    if (text === 'defined' || text.startsWith('__has_')) {
      let operand = expander.nextAsWritten();
      if (operand?.text === '(') {
        operand = expander.nextAsWritten();
        if (expander.nextAsWritten()?.text !== ')') operand = undefined;
      }
      if (text === 'defined' || operand?.kind !== 'name') return this.isDefined(operand);
      return this.isDefined(token) && this.driver.holds(`${text}(${operand.text})`, false);
    }
    if (text === 'true' || text === 'false') return undefined;
    return !this.macros.has(text) && this.isDefined(token) ? undefined : false;
  }
}

/** The tokens that the compiler sees in `text`, whose includes are inlined. Throws `Unreadable`. */
export function preprocess(
  text: string,
  driver: DriverMacros,
  nameOf = (label: string): string => label,
): Preprocessed {
  return new Preprocessor(text, driver, nameOf).run();
}
