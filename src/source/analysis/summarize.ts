// Static analysis, the front end's third stage. It reads a kernel's syntax tree and works out what a launch needs to
// know about the kernel. It runs at a source build, and the results are stored in the cache with the binary.
//
// This file runs each analysis and gathers the results:
//
// - Reach.ts: whether the kernel depends on its work-groups or on the size of the launch.
// - PointerFlow.ts: which pointer parameters it may read or write.
// - indexes/: where in each array it reads and writes, and under what condition.
// - uninitialized.ts: whether it reads a variable before writing it.
// - assumptions.ts and fields.ts: the axes and images that it uses, and the fields of its structs.
//
// probe.ts is apart from these: it has the compiler confirm or measure the layouts of parameters' types.

import type { FieldRun } from '../../layout/fields';
import { type AddressSpace, alignmentOf, innermost, type Parameter, sizeOf } from '../syntax/CType';
import type { FunctionDefinition, ParsedUnit } from '../syntax/tree';
import { isUnderCheck } from '../text/published';
import { attempt, Budget, Unreadable } from '../text/Unreadable';
import { type Assumptions, assumptionsOf } from './assumptions';
import { fieldsOf } from './fields';
import type { Indexes } from './indexes/Term';
import { traceIndexes } from './indexes/traceIndexes';
import { type PointerFacts, PointerFlow } from './PointerFlow';
import { Program } from './Program';
import { Reach } from './Reach';
import { type UninitializedRead, UninitializedReads } from './uninitialized';

/** The budget for tracing indexes, shared by all kernels: a base number of steps, and more for each token. */
const BASE_STEPS = 500_000;
const STEPS_PER_TOKEN = 20;

/** A kernel's parameter, as its source declares and uses it. */
export interface SourceParameter extends PointerFacts {
  readonly name: string;
  readonly typeName: string;
  readonly space: AddressSpace;
  readonly access: Parameter['access'];
  readonly isConst: boolean;
  /**
   * The type of the value or of the elements, if it is a scalar or a vector. `resolved` is its name without typedefs.
   */
  readonly numeric: { readonly resolved: string; readonly size: number; readonly alignment: number } | undefined;
  /** The layout of the value or of the elements, if it is a struct or a union whose layout is known. */
  readonly struct: { readonly size: number; readonly fields: readonly FieldRun[] } | undefined;
}

/** The results of analysing one kernel. The field names are stored in cache entries, so they must not change. */
export interface KernelAnalysis {
  /** Why the kernel may depend on how work-items are grouped, such as "it uses barrier". Undefined if it does not. */
  readonly seesGroups: string | undefined;
  /** Why the kernel may depend on the launch's global size or offset. Undefined if it does not. */
  readonly seesSize: string | undefined;
  /**
   * For each axis, why splitting the launch along that axis into pieces of whole work-groups could change the result,
   * unless the kernel is rewritten. An empty string if it could not.
   */
  readonly seesPieces?: readonly string[];
  /** The bytes of the private arrays and structs in the kernel and in the functions that it calls. */
  readonly privateBytes: number;
  /** The bytes of the `local` variables in its own body. OpenCL allows them only in kernels. */
  readonly localBytes?: number;
  /** Whether its own body has a `return`. */
  readonly returns: boolean;
  /** Undefined if the kernel's signature could not be parsed. */
  readonly parameters?: readonly SourceParameter[];
  readonly indexes?: Indexes;
  readonly uninitialized?: UninitializedRead;
  /** Computed only while `easycl check` runs. */
  readonly assumptions?: Assumptions;
  /** The index of the translation unit that defines the kernel, if that is certain. */
  readonly unit?: number;
}

/** Analyses one kernel. Tracing indexes is the slowest part, so `withIndexes` can turn it off. */
export type KernelAnalyzer = (kernel: string, withIndexes?: boolean) => KernelAnalysis;

/** The worst-case result, for a kernel that could not be analysed. `why` continues the sentence "it ...". */
export function worstCaseAnalysis(why: string): KernelAnalysis {
  const reason = `it ${why}, so what it uses cannot be told`;
  return { seesGroups: reason, seesSize: reason, privateBytes: 0, returns: false };
}

function sourceParameter({ name, type, typeName, access }: Parameter, facts: PointerFacts): SourceParameter {
  const valueType = type.kind === 'pointer' ? type.to : type;
  const element = innermost(valueType);
  const size = sizeOf(valueType);
  const alignment = alignmentOf(valueType);
  const fields = fieldsOf(valueType);
  const isImage = element.kind === 'opaque' && element.name.startsWith('image');
  let space: AddressSpace = isImage ? 'global' : 'private';
  if (!isImage && type.kind === 'pointer') space = element.space ?? 'private';
  return {
    ...facts,
    mayWrite: facts.mayWrite && space !== 'constant',
    name,
    typeName: typeName + (valueType.kind === 'array' ? `[${sizeOf(valueType)! / sizeOf(element)!}]` : ''),
    space,
    access: isImage ? (access ?? 'read_only') : undefined,
    isConst: type.kind === 'pointer' && element.isConst === true,
    // An enum is left out, since the compiler chooses its integer type.
    numeric:
      element.kind === 'numeric' && !element.isEnum && size && alignment
        ? { resolved: element.numeric.name, size, alignment }
        : undefined,
    struct: fields && { size: size!, fields },
  };
}

/** Prepares the analyses of a program, and returns a function that analyses one of its kernels on demand. */
export function summarize(units: readonly ParsedUnit[], tokenCount: number): KernelAnalyzer {
  const program = new Program(units);
  const reach = new Reach(program);
  const flow = new PointerFlow(program);
  const uninitialized = new UninitializedReads(program);
  const programBudget = new Budget(BASE_STEPS + STEPS_PER_TOKEN * tokenCount, 'is too long to follow');

  const read = (name: string, withIndexes: boolean): KernelAnalysis => {
    const mentions = program.mentionsOf(name);
    if (!mentions) return worstCaseAnalysis('has a name that its source does not spell');
    const { seesGroups, seesSize, seesPieces, privateBytes } = reach.of(name);
    const reading = {
      seesGroups: seesGroups && `it uses ${seesGroups}`,
      seesSize: seesSize && `it uses ${seesSize}`,
      seesPieces: seesPieces.map((each) => (each ? `it uses ${each}` : '')),
      privateBytes,
      returns: mentions.includes('return'),
    };
    const functions = program.functionsNamed(name);
    if (functions instanceof Unreadable || functions.length !== 1) return reading;
    const [kernel] = functions as [FunctionDefinition];
    const facts = flow.of(kernel);
    const trace = (): Indexes => traceIndexes(program, kernel, seesGroups !== undefined, programBudget);
    const indexes = withIndexes ? attempt(() => flow.withEscapedPointers(kernel, trace())) : undefined;
    return {
      ...reading,
      localBytes: kernel.localBytes,
      parameters: kernel.type.parameters.map((parameter, index) => sourceParameter(parameter, facts[index]!)),
      indexes: indexes instanceof Unreadable ? undefined : indexes,
      assumptions: isUnderCheck() ? assumptionsOf(program, kernel) : undefined,
      uninitialized: uninitialized.of(kernel),
      unit: units.findIndex(({ functions }) => functions.has(name)),
    };
  };
  return (name, withIndexes = true) => {
    const reading = attempt(() => read(name, withIndexes));
    return reading instanceof Unreadable ? worstCaseAnalysis(reading.message) : reading;
  };
}
