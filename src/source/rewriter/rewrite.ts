// The rewriter, an optional last stage of the front end. From a parsed translation unit it writes the source of
// modified copies of kernels, which are built as a second program:
//
// - A checked copy tests every memory access against the bounds of the array that its pointer came from. See
//   BodyRewriter.ts, Pointers.ts and runtime.cl; kernelChecks.ts sets the checks up, and report.ts reads their result.
// - A copy for pieces runs one piece of a launch that a device group has split. See pieces.ts.
//
// The output is the unit's own tokens without its kernels, followed by a copy of each requested kernel and of each
// function that needs one. The original functions stay so that `sizeof` and `__typeof__` can still name them. A copy
// takes these parameters after its own:
//
// | Copy    | Of a kernel                                       | Of another function                       |
// | ------- | ------------------------------------------------- | ----------------------------------------- |
// | Pieces  | `PIECE_VALUES`, and the start of each slice       | `PIECE_VALUES`                            |
// | Checked | Then the report, and each pointer's size in bytes | Then the state, and each pointer's bounds |

import { Program } from '../analysis/Program';
import { Reach } from '../analysis/Reach';
import type { Preprocessed } from '../preprocess/preprocess';
import { isBuiltInFunction, pointerUsesOf } from '../syntax/builtIns';
import { pointeeOf } from '../syntax/CType';
import type { ExpressionOf, FunctionDefinition, ParsedUnit } from '../syntax/tree';
import { attempt, nested, Unreadable } from '../text/Unreadable';
import { BodyRewriter, type Callee, type UnitContext } from './BodyRewriter';
import { checksOf, NO_CHECKS } from './kernelChecks';
import { Loops } from './loops';
import { type Edit, Output, STATE, tokenSpan } from './Output';
import {
  callsCorrectedBuiltIn,
  NO_SLICING,
  PIECE_VALUES,
  redirectCalls,
  slicingOf,
  WHOLE_LAUNCH_MACROS,
} from './pieces';
import { loopPragmas, refuseLocalPacking, roundingPragmas, unitPragmas } from './pragmas';
import { ANY_ARRAY, IMAGE, type Legend, MAX_RECORDS, NO_ARRAY } from './report';
import runtime from './runtime.cl?raw';
import { helperEdits, ownNameMacros, rewriteSignature, takesPointers } from './signatures';

export type CopyKind = 'checked' | 'pieces' | 'checkedPieces';

/** Which extra arguments a kernel's copy takes. */
export interface CopySignature {
  /** The indexes of the parameters whose sizes in bytes it takes. */
  readonly sized: readonly number[];
  /** The indexes of the parameters that may be slices, whose starts it takes. */
  readonly sliced: readonly number[];
}

export interface Rewritten {
  readonly source: string;
  readonly legend: Legend;
  /** For each kernel, what its copy takes, or why it has none. */
  readonly kernels: ReadonlyMap<string, CopySignature | Unreadable>;
}

export const copyNameOf = (kernel: string, kind: CopyKind): string => `easycl__${kind}_${kernel}`;

/**
 * The build of the original has already shown any warnings. This is a pragma because Oclgrind ignores the option -w.
 */
const NO_WARNINGS = '#pragma clang diagnostic ignored "-Weverything"';
/** OpenCL C 1.1 has no static functions. An inline function that is always inlined needs no linkage either. */
const STATIC_FOR_OLD_C = '#if __OPENCL_C_VERSION__ < 120\n#define static __attribute__((always_inline))\n#endif';

class UnitRewriter implements UnitContext {
  readonly output: Output;
  readonly loops: Loops;
  readonly isChecked: boolean;
  readonly extraArguments: readonly string[];
  /** The source of each copy. Callees come before their callers. */
  readonly copies: string[] = [];
  /** `PIECE_VALUES` as parameters, or none. */
  private readonly pieceParameters: readonly string[];
  private readonly program: Program;
  private readonly pragmas: Preprocessed['pragmas'];
  /** For each function visited: its copy's name, undefined if it needs no copy, or why it cannot be copied. */
  private readonly copyNames = new Map<string, string | undefined | Unreadable>();
  private readonly callStack: string[] = [];

  constructor(
    unit: ParsedUnit,
    { tokens, pragmas }: Preprocessed,
    private readonly kind: CopyKind,
  ) {
    const pieceValues = kind === 'checked' ? [] : PIECE_VALUES;
    this.isChecked = kind !== 'pieces';
    this.extraArguments = [...pieceValues, ...(this.isChecked ? [STATE] : [])];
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
    refuseLocalPacking(this.pragmas, this.program.definitions);
    const isForPieces = this.kind !== 'checked';
    const uncorrectable = isForPieces && new Reach(this.program).of(name).uncorrectable;
    if (uncorrectable) throw new Unreadable(`uses ${uncorrectable}`);
    const slicing = isForPieces ? slicingOf(this.output, kernel) : NO_SLICING;
    const checks = this.isChecked ? checksOf(this.output, kernel) : NO_CHECKS;
    const extra = [...this.pieceParameters, ...slicing.parameters, ...checks.parameters];
    const body = this.rewriteBody(kernel, checks.bounds, `${slicing.prologue} ${checks.prologue}`, checks.edits);
    // Pointers are looked up by address, and once slices are moved back, their arrays' address ranges can overlap.
    if (isForPieces && this.output.looksUpPointers) throw new Unreadable('keeps pointers in memory or in integers');
    this.copies.push(
      rewriteSignature(this.output, kernel, copyNameOf(name, this.kind), extra, slicing.edits) + body.text,
    );
    return { sized: checks.sized, sliced: slicing.sliced };
  }

  private definitionsOf(name: string): readonly FunctionDefinition[] {
    const functions = this.program.functionsNamed(name);
    if (functions instanceof Unreadable) throw functions;
    return functions;
  }

  /**
   * The name of a function's copy, which is written on first use. Undefined if none of its overloads needs a change.
   */
  private copyOf(name: string, functions: readonly FunctionDefinition[]): string | undefined {
    if (this.callStack.includes(name)) throw new Unreadable(`calls ${name} recursively`);
    if (!this.copyNames.has(name)) {
      this.callStack.push(name);
      const result = attempt(() => this.copyOverloads(`easycl__copy_${name}`, functions));
      this.copyNames.set(name, result);
      this.callStack.pop();
    }
    const copy = this.copyNames.get(name);
    if (copy instanceof Unreadable) throw copy;
    return copy;
  }

  private copyOverloads(name: string, functions: readonly FunctionDefinition[]): string | undefined {
    const copies = functions.map((definition) => {
      if (definition.localBytes > 0)
        throw new Unreadable(`calls the kernel ${definition.name}, which declares local memory`);
      const bounds = takesPointers(definition).flatMap((isPointer, at) => (isPointer ? `easycl__bounds_${at}` : []));
      const forChecks = [`private easycl__state *${STATE}`, ...bounds.map((each) => `ulong2 ${each}`)];
      const extra = [...this.pieceParameters, ...(this.isChecked ? forChecks : [])];
      const { text, isChanged } = this.rewriteBody(definition, bounds, '', []);
      const signature = rewriteSignature(this.output, definition, name, extra, helperEdits(definition));
      return { text: `static inline ${signature}${text}`, isChanged };
    });
    if (!copies.some(({ isChanged }) => isChanged)) return undefined;
    this.copies.push(...copies.map(({ text }) => text));
    return name;
  }

  /**
   * Rewrites a function's body. `bounds` has the bounds of its pointer parameters, `prologue` is code to put first, and
   * `edits` are further changes. `isChanged` is false if the original function would do.
   */
  private rewriteBody(
    definition: FunctionDefinition,
    bounds: readonly string[],
    prologue: string,
    edits: readonly Edit[],
  ) {
    const { output, program } = this;
    const { body, bodyStart, span, parameters, depth } = definition;
    if (body instanceof Unreadable) throw body;
    const usesLaunchValues =
      this.kind !== 'checked' && callsCorrectedBuiltIn(output, definition, (name) => !!program.mentionsOf(name));
    let rewritten: Edit[];
    if (this.isChecked) {
      const rewriter = new BodyRewriter(this, definition);
      const pointers = parameters.filter(({ type }) => type.kind === 'pointer');
      const storeBounds = pointers.map((variable, at) => rewriter.pointers.saveBounds(variable, bounds[at]!)).join(' ');
      rewritten = nested(() => rewriter.editsOf(body), depth);
      prologue += ` ${rewriter.declarations} ${storeBounds}`;
    } else {
      rewritten = nested(() => redirectCalls(output, definition, (name, at) => this.copyForPieces(name, at)));
      rewritten.push(...loopPragmas(this.pragmas, definition));
    }
    const text = output.text({ start: bodyStart, end: span.end }, [
      ...roundingPragmas(this.pragmas, program.definitions, definition),
      [{ start: bodyStart + 1, end: bodyStart + 1 }, `${ownNameMacros(definition)}${prologue}\n`],
      ...edits,
      ...rewritten,
    ]);
    return { text, isChanged: usesLaunchValues || this.extraArguments.some((name) => text.includes(name)) };
  }

  /** The name of the copy of the function that is called at the token index `at`, if that function needs a copy. */
  private copyForPieces(name: string, at: number): string | undefined {
    if (this.definitionsOf(name).length === 0) return undefined;
    const copy = this.copyOf(name, this.definitionsOf(name));
    if (copy && isBuiltInFunction(name))
      this.output.refuse(tokenSpan(at), `calls ${name}, which is also a built-in function,`);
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

/**
 * Writes a program with a copy of each of the kernels `names`. A kernel that cannot be rewritten does not affect the
 * rest.
 */
export function rewriteKernels(
  unit: ParsedUnit,
  preprocessed: Preprocessed,
  names: readonly string[],
  kind: CopyKind,
): Rewritten {
  const rewriter = new UnitRewriter(unit, preprocessed, kind);
  const kernels = new Map(names.map((name) => [name, attempt(() => rewriter.rewriteKernel(name))]));
  const { sites, variables, firstVariable, looksUpPointers } = rewriter.output;
  const knownArrayCount = looksUpPointers ? firstVariable + variables.length + 1 : 0;
  const macros = Object.entries({ KNOWN: knownArrayCount, RECORDS: MAX_RECORDS, NO_ARRAY, ANY_ARRAY, IMAGE });
  const forChecks = rewriter.isChecked
    ? [...macros.map(([name, value]) => `#define EASYCL_${name} ${value}`), runtime]
    : [];
  const forPieces = kind === 'checked' ? [] : [WHOLE_LAUNCH_MACROS];
  const source = [
    NO_WARNINGS,
    STATIC_FOR_OLD_C,
    ...forChecks,
    rewriter.originals(unit),
    ...forPieces,
    ...rewriter.copies,
    '',
  ].join('\n');
  return { source, legend: { sites, variables, firstVariable }, kernels };
}
