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

/** Following indexes may take this many steps for each token of the program, and this many besides. */
const [STEPS_PER_TOKEN, FREE_STEPS] = [20, 500_000];

/** A parameter as the source has it. */
export interface SourceParameter extends PointerFacts {
  readonly name: string;
  readonly typeName: string;
  readonly space: AddressSpace;
  readonly access: Parameter['access'];
  readonly isConst: boolean;
  /** The value's or the elements' type, where it is made of one scalar or vector type. */
  readonly numeric: { readonly resolved: string; readonly size: number; readonly alignment: number } | undefined;
  readonly struct: { readonly size: number; readonly fields: readonly FieldRun[] } | undefined;
}

/** What the front end makes of one kernel. */
export interface KernelReading {
  /** Why it could tell its work-groups, or the launch's size and offset, if it could. */
  readonly seesGroups: string | undefined;
  readonly seesSize: string | undefined;
  /** For each axis, why it could tell that the launch was cut across it, or an empty string. */
  readonly seesPieces?: readonly string[];
  readonly privateBytes: number;
  /** The bytes of the `local` variables in its own body, which is the only place for them. */
  readonly localBytes?: number;
  /** Whether its own body has a `return`. */
  readonly returns: boolean;
  /** Undefined if its head could not be read. */
  readonly parameters?: readonly SourceParameter[];
  readonly indexes?: Indexes;
  readonly uninitialized?: UninitializedRead;
  /** Only under `easycl check`. */
  readonly assumptions?: Assumptions;
  /** Which unit defines it, if that is certain. */
  readonly unit?: number;
}

/** Following indexes is the dearest part of a reading, so it can be left out. */
export type KernelReader = (kernel: string, withIndexes?: boolean) => KernelReading;

export function unreadKernel(why: string): KernelReading {
  const reason = `it ${why}, so what it uses cannot be told`;
  return { seesGroups: reason, seesSize: reason, privateBytes: 0, returns: false };
}

function sourceParameter({ name, type, typeName, access }: Parameter, facts: PointerFacts): SourceParameter {
  const own = type.kind === 'pointer' ? type.to : type;
  const element = innermost(own);
  const [size, alignment, fields] = [sizeOf(own), alignmentOf(own), fieldsOf(own)];
  const isImage = element.kind === 'opaque' && element.name.startsWith('image');
  const space = isImage ? 'global' : type.kind === 'pointer' ? (element.space ?? 'private') : 'private';
  return {
    ...facts,
    mayWrite: facts.mayWrite && space !== 'constant',
    name,
    typeName: typeName + (own.kind === 'array' ? `[${sizeOf(own)! / sizeOf(element)!}]` : ''),
    space,
    access: isImage ? (access ?? 'read_only') : undefined,
    isConst: type.kind === 'pointer' && element.isConst === true,
    // The compiler chooses an enum's type.
    numeric:
      element.kind === 'numeric' && !element.isEnum && size && alignment
        ? { resolved: element.numeric.name, size, alignment }
        : undefined,
    struct: fields && { size: size!, fields },
  };
}

/** Analyses parsed units, and gives what reads each of their kernels. */
export function summarize(units: readonly ParsedUnit[], tokenCount: number): KernelReader {
  const program = new Program(units);
  const [reach, flow] = [new Reach(program), new PointerFlow(program)];
  const uninitialized = new UninitializedReads(program);
  const allowance = new Budget(FREE_STEPS + STEPS_PER_TOKEN * tokenCount, 'is too long to follow');

  const read = (name: string, withIndexes: boolean): KernelReading => {
    const mentions = program.mentionsOf(name);
    if (!mentions) return unreadKernel('has a name that its source does not spell');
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
    const indexes = withIndexes
      ? attempt(() => flow.withLeaks(kernel, traceIndexes(program, kernel, seesGroups !== undefined, allowance)))
      : undefined;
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
    return reading instanceof Unreadable ? unreadKernel(reading.message) : reading;
  };
}
