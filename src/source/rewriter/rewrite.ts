import { Program } from '../analysis/Program';
import { Reach } from '../analysis/Reach';
import { closingOf } from '../preprocess/Macro';
import type { Preprocessed } from '../preprocess/preprocess';
import { isBuiltInFunction, pointerUsesOf } from '../syntax/builtIns';
import { pointeeOf } from '../syntax/CType';
import type { ExpressionOf, FunctionDefinition, ParsedUnit } from '../syntax/tree';
import { attempt, nested, Unreadable } from '../text/Unreadable';
import { BodyRewriter, type Callee, type Surroundings } from './BodyRewriter';
import { Loops } from './loops';
import { addressOf, type Edit, one, Output, spaceBitsOf, STATE } from './Output';
import { asksAboutLaunch, callsOfCopies, PIECE_VALUES, type Slicing, slicingOf, WHOLE_LAUNCH_MACROS } from './pieces';
import { loopPragmas, roundingPragmas, unitPragmas } from './pragmas';
import { ANY_ARRAY, IMAGE, type Legend, MAX_RECORDS, NO_ARRAY } from './report';
import runtime from './runtime.cl?raw';

/**
 * Writes copies of kernels that do more than the originals. A checked copy holds every access to memory against the array that its
 * pointer came from (BodyRewriter.ts and runtime.cl). A copy for pieces runs one piece of a device group's launch (pieces.ts).
 *
 * The result is the unit's own tokens, without its kernels, followed by a copy of each kernel that was asked for and of each
 * function that needs one. The originals stay so that `sizeof` and `__typeof__` can still name them. A copy takes more parameters
 * after its own:
 *
 * | Copy    | Of a kernel                                        | Of another function                         |
 * | ------- | -------------------------------------------------- | ------------------------------------------- |
 * | Pieces  | `PIECE_VALUES`, and the start of each slice        | `PIECE_VALUES`                              |
 * | Checked | Then the report, and each pointer's size in bytes  | Then the state, and each pointer's bounds   |
 */

export type CopyKind = 'checked' | 'pieces' | 'checkedPieces';

/** The indexes of the parameters whose sizes a kernel's copy takes, and of those that may be slices. */
export interface CopySignature {
  readonly sized: readonly number[];
  readonly sliced: readonly number[];
}

export interface Rewritten {
  readonly source: string;
  readonly legend: Legend;
  /** For each kernel, what its copy takes, or why it has none. */
  readonly kernels: ReadonlyMap<string, CopySignature | Unreadable>;
}

export const copyNameOf = (kernel: string, kind: CopyKind): string => `easycl__${kind}_${kernel}`;

/** The user's own build has given the warnings. Oclgrind ignores the option -w. */
const NO_WARNINGS = '#pragma clang diagnostic ignored "-Weverything"';
const REPORT = 'easycl__report';
const LINKAGE = /^(_*kernel|static|extern|_*inline_*)$/;
/** Attributes that only a kernel may have, or that would let the compiler drop the record of a bad access. */
const UNFIT_ATTRIBUTE = /reqd_|_hint|^_*(pure|const)_*$/;

/** What a kernel's checked copy adds to it. `bounds` are those of the pointer parameters, whose indexes are `sized`. */
interface KernelChecks {
  readonly sized: number[];
  readonly parameters: string[];
  readonly bounds: string[];
  readonly edits: Edit[];
  readonly opening: string;
}

const NO_CHECKS: KernelChecks = { sized: [], parameters: [], bounds: [], edits: [], opening: '' };
const NO_SLICING: Slicing = { sliced: [], parameters: [], edits: [], opening: '' };

const takesPointers = ({ parameters }: FunctionDefinition): boolean[] =>
  parameters.map(({ type }) => type.kind === 'pointer');

class UnitRewriter implements Surroundings {
  readonly output: Output;
  readonly loops: Loops;
  readonly isChecked: boolean;
  readonly passedOn: readonly string[];
  /** A function comes after those that it calls. */
  readonly copies: string[] = [];
  /** `PIECE_VALUES` as parameters, or none. */
  private readonly pieceParameters: readonly string[];
  private readonly program: Program;
  private readonly pragmas: Preprocessed['pragmas'];
  private readonly copyNames = new Map<string, string | undefined | Unreadable>();
  private readonly callers: string[] = [];

  constructor(
    unit: ParsedUnit,
    { tokens, pragmas }: Preprocessed,
    private readonly kind: CopyKind,
  ) {
    const pieceValues = kind === 'checked' ? [] : PIECE_VALUES;
    this.isChecked = kind !== 'pieces';
    this.passedOn = [...pieceValues, ...(this.isChecked ? [STATE] : [])];
    this.pieceParameters = pieceValues.map((name) => `ulong ${name}`);
    this.program = new Program([unit]);
    this.pragmas = pragmas;
    this.loops = new Loops(this.program);
    this.output = new Output(
      tokens,
      this.kernels.reduce((most, { parameters }) => Math.max(most, parameters.length), 0),
    );
  }

  private get kernels(): FunctionDefinition[] {
    return this.program.definitions.filter(({ isKernel }) => isKernel);
  }

  calleeOf(call: ExpressionOf<'call'>): Callee | undefined {
    const { name, items } = call;
    const functions = this.definitionsOf(name);
    if (functions.length === 0) {
      if (this.program.mentionsOf(name)) this.output.refuse(call, `calls ${name}, which is not defined in its file,`);
      return undefined;
    }
    const copy = this.copyOf(name, functions);
    const hasPointers = items.some(({ type }) => pointeeOf(type));
    // Drivers differ on whether such a call means the user's function or the built-in one.
    if (isBuiltInFunction(name) && (hasPointers ? pointerUsesOf(name, items.length) : copy))
      this.output.refuse(call, `calls ${name}, which is also a built-in function,`);
    const [takesPointer = [], ...others] = functions
      .filter((each) => each.parameters.length === items.length)
      .map(takesPointers);
    if (copy && (takesPointer.length !== items.length || others.some((other) => other.join() !== takesPointer.join())))
      this.output.refuse(call, `calls the overloaded ${name}`);
    return { copy, takesPointer };
  }

  rewriteKernel(name: string): CopySignature {
    const [kernel, other] = this.definitionsOf(name);
    if (!kernel || other) throw new Unreadable('has a name that its source does not spell once');
    const isForPieces = this.kind !== 'checked';
    const uncorrected = isForPieces && new Reach(this.program).of(name).alwaysSeesPieces;
    if (uncorrected) throw new Unreadable(`uses ${uncorrected}`);
    const slicing = isForPieces ? slicingOf(this.output, kernel) : NO_SLICING;
    const checks = this.isChecked ? this.checksOf(kernel) : NO_CHECKS;
    const extra = [...this.pieceParameters, ...slicing.parameters, ...checks.parameters];
    const body = this.body(kernel, checks.bounds, `${slicing.opening} ${checks.opening}`, checks.edits);
    // A lookup goes by address, and the addresses of sliced arrays can overlap.
    if (isForPieces && this.output.looksUpPointers) throw new Unreadable('keeps pointers in memory or in integers');
    this.copies.push(this.head(kernel, copyNameOf(name, this.kind), extra, slicing.edits) + body.text);
    return { sized: checks.sized, sliced: slicing.sliced };
  }

  private checksOf(kernel: FunctionDefinition): KernelChecks {
    const { tokens } = this.output;
    const sized = takesPointers(kernel).flatMap((isPointer, index) => (isPointer ? index : []));
    const bounds = sized.map((index) => {
      const { name, type } = kernel.parameters[index]!;
      const pointee = type.kind === 'pointer' ? type.to : type;
      return `EASYCL_BOUNDS(${name ? addressOf(name, pointee) : 0}, easycl__bytes_${index}, ${spaceBitsOf(pointee) + index})`;
    });
    const end = `easycl__end(${STATE}, ${REPORT})`;
    const edits: Edit[] = [[one(kernel.span.end - 1), `${end}; }`]];
    for (let at = kernel.bodyStart; at < kernel.span.end; at++) {
      if (tokens[at]!.text !== 'return') continue;
      if (tokens[at + 1]!.text !== ';') this.output.refuse(one(at), 'returns a value from a kernel');
      edits.push([one(at), `return ${end}`]);
    }
    // An integer may hold the address of any argument.
    const known = bounds.map((each) => `easycl__remember(${STATE}, ${each});`).join(' ');
    const opening = `easycl__state easycl__start; private easycl__state *${STATE} = &easycl__start; easycl__begin(${STATE}); ${known}`;
    const parameters = [`global ulong *${REPORT}`, ...sized.map((index) => `ulong easycl__bytes_${index}`)];
    return { sized, parameters, bounds, edits, opening };
  }

  private definitionsOf(name: string): readonly FunctionDefinition[] {
    const functions = this.program.functionsNamed(name);
    if (functions instanceof Unreadable) throw functions;
    return functions;
  }

  /** Copies all overloads of a function, unless none of them needs a change. */
  private copyOf(name: string, functions: readonly FunctionDefinition[]): string | undefined {
    if (this.callers.includes(name)) throw new Unreadable(`calls ${name} recursively`);
    if (!this.copyNames.has(name)) {
      this.callers.push(name);
      this.copyNames.set(
        name,
        attempt(() => this.copyAll(`easycl__copy_${name}`, functions)),
      );
      this.callers.pop();
    }
    const copy = this.copyNames.get(name);
    if (copy instanceof Unreadable) throw copy;
    return copy;
  }

  private copyAll(name: string, functions: readonly FunctionDefinition[]): string | undefined {
    const copies = functions.map((definition) => {
      if (definition.localBytes > 0)
        throw new Unreadable(`calls the kernel ${definition.name}, which declares local memory`);
      const bounds = takesPointers(definition).flatMap((isPointer, at) => (isPointer ? `easycl__bounds_${at}` : []));
      const forChecks = [`private easycl__state *${STATE}`, ...bounds.map((each) => `ulong2 ${each}`)];
      const extra = [...this.pieceParameters, ...(this.isChecked ? forChecks : [])];
      const { text, isChanged } = this.body(definition, bounds, '', []);
      return {
        text: `static inline ${this.head(definition, name, extra, this.linkageOf(definition))}${text}`,
        isChanged,
      };
    });
    if (!copies.some(({ isChanged }) => isChanged)) return undefined;
    this.copies.push(...copies.map(({ text }) => text));
    return name;
  }

  /** Edits that remove what makes a function a kernel, visible to other units, or free of side effects. */
  private linkageOf({ span, bodyStart }: FunctionDefinition): Edit[] {
    const { tokens } = this.output;
    const edits: Edit[] = [];
    for (let at = span.start; at < bodyStart; at++) {
      if (LINKAGE.test(tokens[at]!.text)) edits.push([one(at), '']);
      if (!tokens[at]!.text.startsWith('__attribute')) continue;
      const end = closingOf(tokens, at + 1);
      for (at += 3; at < end; at++) {
        const [start, isUnfit] = [at, UNFIT_ATTRIBUTE.test(tokens[at]!.text)];
        if (tokens[at + 1]!.text === '(') at = closingOf(tokens, at + 1);
        if (isUnfit) edits.push([{ start, end: at + 1 }, '']);
      }
    }
    return edits;
  }

  /** What stands before a function's body, with another name and `extra` parameters. */
  private head(definition: FunctionDefinition, name: string, extra: readonly string[], edits: readonly Edit[]): string {
    const { output } = this;
    const { span, bodyStart, parameters } = definition;
    let at = span.start;
    while (at < bodyStart && (output.tokens[at]!.text !== definition.name || output.tokens[at + 1]!.text !== '(')) at++;
    if (at === bodyStart) output.refuse(span, `declares ${definition.name} in an unusual way`);
    const end = closingOf(output.tokens, at + 1);
    const added: Edit =
      parameters.length > 0
        ? [{ start: end, end }, `, ${extra.join(', ')}`]
        : [{ start: at + 2, end }, extra.join(', ')];
    return output.text({ start: span.start, end: bodyStart }, [...edits, [one(at), name], added]);
  }

  /** `bounds` are those of its pointer parameters, and `opening` comes before all else. */
  private body(definition: FunctionDefinition, bounds: readonly string[], opening: string, edits: readonly Edit[]) {
    const { output, program } = this;
    const { body, bodyStart, span, parameters, depth } = definition;
    if (body instanceof Unreadable) throw body;
    const asks = this.kind !== 'checked' && asksAboutLaunch(output, definition, (name) => !!program.mentionsOf(name));
    let rewritten: Edit[];
    if (this.isChecked) {
      const rewriter = new BodyRewriter(this, definition);
      const pointers = parameters.filter(({ type }) => type.kind === 'pointer');
      const kept = pointers.map((variable, at) => rewriter.pointers.keep(variable, bounds[at]!)).join(' ');
      rewritten = nested(() => rewriter.editsOf(body), depth);
      opening += ` ${rewriter.declarations} ${kept}`;
    } else {
      rewritten = nested(() => callsOfCopies(output, definition, (name, at) => this.copyForPieces(name, at)));
      rewritten.push(...loopPragmas(this.pragmas, definition));
    }
    const text = output.text({ start: bodyStart, end: span.end }, [
      ...roundingPragmas(this.pragmas, program.definitions, definition),
      [{ start: bodyStart + 1, end: bodyStart + 1 }, `${opening}\n`],
      ...edits,
      ...rewritten,
    ]);
    return { text, isChanged: asks || this.passedOn.some((name) => text.includes(name)) };
  }

  /** The copy of the function that is called at the token `at`, if that needs one. */
  private copyForPieces(name: string, at: number): string | undefined {
    if (this.definitionsOf(name).length === 0) return undefined;
    const copy = this.copyOf(name, this.definitionsOf(name));
    if (copy && isBuiltInFunction(name))
      this.output.refuse(one(at), `calls ${name}, which is also a built-in function,`);
    return copy;
  }

  /** The unit's tokens and pragmas, without the kernels that no function calls. */
  originals(unit: ParsedUnit): string {
    const { output, pragmas, program } = this;
    const mentioned = new Set(
      [...unit.mentions].flatMap(([name, names]) => [...names].filter((each) => each !== name)),
    );
    const edits = program.definitions.flatMap((each): Edit[] =>
      each.isKernel && !mentioned.has(each.name)
        ? [[each.span, '\n']]
        : [...roundingPragmas(pragmas, program.definitions, each), ...loopPragmas(pragmas, each)],
    );
    return output.text({ start: 0, end: output.tokens.length }, [
      ...unitPragmas(pragmas, program.definitions),
      ...edits,
    ]);
  }
}

export function rewriteKernels(
  unit: ParsedUnit,
  preprocessed: Preprocessed,
  names: readonly string[],
  kind: CopyKind,
): Rewritten {
  const rewriter = new UnitRewriter(unit, preprocessed, kind);
  const kernels = new Map(names.map((name) => [name, attempt(() => rewriter.rewriteKernel(name))]));
  const { sites, variables, firstVariable, looksUpPointers } = rewriter.output;
  const known = looksUpPointers ? firstVariable + variables.length + 1 : 0;
  const macros = Object.entries({ KNOWN: known, RECORDS: MAX_RECORDS, NO_ARRAY, ANY_ARRAY, IMAGE });
  const forChecks = rewriter.isChecked
    ? [...macros.map(([name, value]) => `#define EASYCL_${name} ${value}`), runtime]
    : [];
  const forPieces = kind === 'checked' ? [] : [WHOLE_LAUNCH_MACROS];
  const source = [NO_WARNINGS, ...forChecks, rewriter.originals(unit), ...forPieces, ...rewriter.copies, ''].join('\n');
  return { source, legend: { sites, variables, firstVariable }, kernels };
}
