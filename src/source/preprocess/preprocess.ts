// The C preprocessor, the front end's first stage. It turns source text into the tokens that the driver's compiler will
// see, for the parser in ../syntax/. This file runs the directives (#define, #if, #line and #pragma).
//
// Before it, options.ts reads the build options and includes.ts inlines the headers. It calls tokenize.ts to split a
// line, Expander.ts to expand macros, condition.ts to evaluate an #if, and DriverMacros.ts for the macros that only the
// driver knows.

import { conditionalRole, type Directive, directiveOf, type LogicalLine, logicalLines } from '../text/lines';
import { Budget, Unreadable } from '../text/Unreadable';
import { conditionHolds } from './condition';
import type { DriverMacros } from './DriverMacros';
import { Expander } from './Expander';
import { type Macro, parseMacro } from './Macro';
import { type Position, type Token, tokenize } from './tokenize';

/** The budget for macro expansion: a base number of steps, and more for each character of source. */
const BASE_STEPS = 2_000_000;
const STEPS_PER_CHARACTER = 8;
const TRIGRAPHS = { '=': '#', '/': '\\', "'": '^', '(': '[', ')': ']', '!': '|', '<': '{', '>': '}', '-': '~' };
/** Pragmas that change the meaning of other code, in ways that the front end does not model. */
const UNSUPPORTED_PRAGMA = /^(?:\(\w*")?\W*(clang\s+)?(weak|redefine_extname|attribute|push_macro|pop_macro)\b/;

/** Matches `#pragma unroll` and `#pragma nounroll`, unless the count is a macro. */
export const UNROLL_PRAGMA = /^\s*(no)?unroll\b[\s\d()]*$/;
/** Pragmas that affect what a kernel computes: rounding, extensions and struct packing. */
const RESULT_CHANGING_PRAGMA = /^\s*(OPENCL\s+(FP_CONTRACT|EXTENSION(?!.*disable))|STDC|pack|clang\s+fp)\b/;

export interface Preprocessed {
  readonly tokens: Token[];
  /** Whether `#pragma pack` may have changed the layout of structs. */
  readonly packsStructs: boolean;
  /** The pragmas that the rewriter must put back, each with the index of the token that follows it. */
  readonly pragmas: readonly { readonly before: number; readonly text: string }[];
}

/** An `#if` whose `#endif` has not been reached yet. */
interface OpenConditional {
  /** Whether the current branch is being compiled. */
  isActive: boolean;
  /** Whether all later branches are skipped: one has been taken, or the whole `#if` is in skipped code. */
  isDone: boolean;
}

class Preprocessor {
  private readonly macros = new Map<string, Macro>();
  /** Names that the source has `#undef`ed. They are undefined even if the driver predefines them. */
  private readonly undefinedNames = new Set<string>();
  private readonly conditionals: OpenConditional[] = [];
  private readonly lines: Iterator<LogicalLine, undefined>;
  private readonly budget: Budget;
  private file = '';
  /** What `#line` adds to a physical line number. */
  private lineShift = 0;
  private packsStructs = false;
  private readonly tokens: Token[] = [];
  private readonly pragmas: Preprocessed['pragmas'][number][] = [];

  constructor(
    text: string,
    private readonly driver: DriverMacros,
    private readonly displayNameOf: (label: string) => string,
  ) {
    const plain = text.replace(/\?\?([=/'()!<>-])/g, (_, last: keyof typeof TRIGRAPHS) => TRIGRAPHS[last]);
    this.lines = logicalLines(plain).lines.values();
    this.budget = new Budget(BASE_STEPS + STEPS_PER_CHARACTER * text.length, 'has macros that expand too far');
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
      if (token.text === '_Pragma') this.recordPragma([0, 1, 2].map(() => expander.next()?.text).join(''));
      else tokens.push(token);
    }
    return { tokens, pragmas, packsStructs: this.packsStructs };
  }

  private get isActive(): boolean {
    return this.conditionals.at(-1)?.isActive ?? true;
  }

  /** Runs directives up to the next line of active code, and returns that line's tokens. */
  private nextLine(): Token[] | undefined {
    for (let line = this.lines.next().value; line; line = this.lines.next().value) {
      const at = { file: this.file, line: line.line + this.lineShift };
      const directive = directiveOf(line.code);
      if (!directive) {
        if (this.isActive) return tokenize(line.code, at);
      } else if (conditionalRole(directive.name)) this.runConditional(directive, at);
      else if (this.isActive) this.runDirective(directive, at, line.nextLine);
      // The line splitter takes `/*` in an #error or #warning as plain text. In a skipped branch the compiler takes it
      // as the start of a comment, so the lines after it were split wrongly.
      else if (directive.rest.includes('/*') && logicalLines(directive.rest).endsInComment)
        throw new Unreadable(`opens a comment in an #${directive.name}`);
    }
    return undefined;
  }

  private runConditional({ name, rest }: Directive, at: Position): void {
    const role = conditionalRole(name);
    if (role === 'open') this.conditionals.push({ isActive: false, isDone: !this.isActive });
    const innermost = role === 'close' ? this.conditionals.pop() : this.conditionals.at(-1);
    if (!innermost) throw new Unreadable(`has an #${name} without its #if`);
    if (role === 'close') return;
    // Older compilers ignore #elifdef and #elifndef, and newer ones obey them.
    if (/^elif./.test(name)) throw new Unreadable(`uses #${name}`);
    innermost.isActive = !innermost.isDone && (name === 'else' || this.evaluateCondition(name, tokenize(rest, at)));
    innermost.isDone ||= innermost.isActive;
  }

  private runDirective({ name, rest }: Directive, at: Position, nextLine: number): void {
    if (name === 'define') {
      const macro = parseMacro(tokenize(rest, at));
      this.macros.set(macro.name, macro);
    } else if (name === 'undef') {
      const macro = tokenize(rest, at)[0]?.text ?? '';
      this.macros.delete(macro);
      this.undefinedNames.add(macro);
    } else if (name === 'line' || /^\d+$/.test(name)) {
      const [number, file] = this.expanderOver(tokenize(name === 'line' ? rest : `${name} ${rest}`, at)).all();
      this.lineShift = (Number(number?.text) || 0) - nextLine;
      if (file) this.file = this.displayNameOf(file.text.slice(1, -1).replace(/\\(.)/g, '$1'));
    } else if (name === 'pragma') this.recordPragma(rest);
    else if (/^(include|import|embed)/.test(name)) throw new Unreadable('has a computed include');
  }

  /** `text` is what follows `#pragma`, or the `("...")` that follows `_Pragma`. */
  private recordPragma(text: string): void {
    if (UNSUPPORTED_PRAGMA.test(text)) throw new Unreadable(`uses the pragma ${UNSUPPORTED_PRAGMA.exec(text)![2]}`);
    this.packsStructs ||= /^(?:\(\w*")?\W*(pack|options|align|ms_struct)\b/.test(text);
    const plain = /^\(\w*"(.*)"\)$/.exec(text)?.[1] ?? text;
    if (RESULT_CHANGING_PRAGMA.test(plain) || UNROLL_PRAGMA.test(plain))
      this.pragmas.push({ before: this.tokens.length, text: plain });
  }

  private expanderOver(tokens: readonly Token[]): Expander {
    return Expander.over(tokens, this.macros, this.budget);
  }

  private isDefined(token: Token | undefined): boolean {
    if (token?.kind !== 'name') throw new Unreadable('has an #if that cannot be read');
    if (token.text === '__LINE__' || token.text === '__FILE__') return true;
    return this.macros.has(token.text) || (!this.undefinedNames.has(token.text) && this.driver.defines(token.text));
  }

  /** Evaluates the condition of an `#if`, `#elif`, `#ifdef` or `#ifndef`. */
  private evaluateCondition(directive: string, written: readonly Token[]): boolean {
    if (directive.endsWith('def')) return this.isDefined(written[0]) === (directive === 'ifdef');
    const expander = this.expanderOver(written);
    const tokens: Token[] = [];
    for (let token = expander.next(); token; token = expander.next()) {
      const holds = token.kind === 'name' ? this.valueOfName(token, expander) : undefined;
      tokens.push(holds === undefined ? token : { ...token, kind: 'number', text: holds ? '1' : '0' });
    }
    // Clang evaluates conditions in 128 bits (OpenCL's reserved `long long`), and other compilers may use 64. The
    // compiler is asked if the two results differ, or if the condition has one of the driver's macros.
    const holdsIn = (width: number): boolean => conditionHolds(tokens, (name) => this.driver.likelyValue(name), width);
    const guess = holdsIn(128);
    if (!tokens.some(({ kind }) => kind === 'name') && guess === holdsIn(64)) return guess;
    return this.driver.holds(`(${tokens.map(({ text }) => text).join(' ')})`, guess);
  }

  /**
   * The truth value of a name that is left in an `#if` after expansion, or undefined if the driver defines its value.
   * For `defined` and `__has_...`, this also consumes the operand.
   */
  private valueOfName(token: Token, expander: Expander): boolean | undefined {
    const { text } = token;
    if (text === 'defined' || text.startsWith('__has_')) {
      let operand = expander.nextUnexpanded();
      if (operand?.text === '(') {
        operand = expander.nextUnexpanded();
        if (expander.nextUnexpanded()?.text !== ')') operand = undefined;
      }
      if (text === 'defined' || operand?.kind !== 'name') return this.isDefined(operand);
      return this.isDefined(token) && this.driver.holds(`${text}(${operand.text})`, false);
    }
    if (text === 'true' || text === 'false') return undefined;
    return !this.macros.has(text) && this.isDefined(token) ? undefined : false;
  }
}

/**
 * Preprocesses `text`, whose includes must already be inlined. `nameOf` maps the file name in a `#line` to the name for
 * messages. Throws `Unreadable` for source that the front end cannot follow.
 */
export function preprocess(
  text: string,
  driver: DriverMacros,
  displayNameOf = (label: string): string => label,
): Preprocessed {
  return new Preprocessor(text, driver, displayNameOf).run();
}
