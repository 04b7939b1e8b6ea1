import { NUMERIC_TYPES, type TypeName } from '../../layout/types';
import type { KernelLimits, ReportedParameter } from '../../opencl/kernels';
import type { ProbedType } from '../../source/analysis/probe';
import type { KernelTraits } from '../../source/analysis/scan';

/** One parameter of a kernel, as the compiler saw it. */
export interface KernelParameter {
  readonly name: string;
  /** As in the source, such as `global const real *x`. */
  readonly declaration: string;
  /** `unknown` on a driver that reports no signatures. */
  readonly kind: 'value' | 'buffer' | 'local' | 'image' | 'sampler' | 'unknown';
  /** The declared name of the value's or the elements' type, such as `real`. */
  readonly typeName: string;
  /** The scalar or vector type that `typeName` stands for. A struct has none. */
  readonly type?: TypeName;
  /** The size of `typeName` in bytes, where the compiler could tell it. */
  readonly size?: number;
  readonly alignment?: number;
  readonly addressSpace: 'global' | 'constant' | 'local' | 'private';
  /** What the declaration lets the kernel do with it. */
  readonly access: 'readWrite' | 'readOnly' | 'writeOnly';
}

/** @internal All that is known of a kernel. It is stored with the binary, from which drivers report little. */
export interface KernelDescription {
  readonly name: string;
  /** The driver's name for it, if that is another. */
  readonly symbol?: string;
  readonly parameters: readonly KernelParameter[];
  readonly limits: KernelLimits;
  readonly traits: KernelTraits;
}

function typeNameOf({ typeName }: ReportedParameter): string {
  return typeName
    .replace(/\s*\*$/, '')
    .replace(/\b(__)?(global|constant|local|private|read_only|write_only|read_write|const|volatile) /g, '')
    .replace(/\((unnamed|anonymous) .*\)/, '{...}');
}

/** @internal The parameter's type name if only the compiler can say what it is. */
export function unresolvedName(reported: ReportedParameter | undefined): string | undefined {
  if (!reported || reported.access) return undefined;
  const name = typeNameOf(reported);
  const isKnown = NUMERIC_TYPES.has(name) || name === 'void' || name === 'sampler_t';
  return isKnown || name.includes('{') ? undefined : name;
}

/** @internal */
export function describeParameter(
  reported: ReportedParameter | undefined,
  index: number,
  probed: ReadonlyMap<string, ProbedType>,
): KernelParameter {
  if (!reported) {
    const unknown = { declaration: 'type not reported', kind: 'unknown', typeName: '' } as const;
    return { name: `arg${index}`, ...unknown, addressSpace: 'private', access: 'readWrite' };
  }
  const { name, space: addressSpace, access, isConst } = reported;
  const typeName = typeNameOf(reported);
  const common = { name, typeName, addressSpace };
  if (access) {
    const accesses = { read_only: 'readOnly', write_only: 'writeOnly', read_write: 'readWrite' } as const;
    return { ...common, declaration: `${access} ${typeName} ${name}`, kind: 'image', access: accesses[access] };
  }

  const answer = probed.get(typeName);
  const resolved = answer ? answer.resolved : typeName;
  const numeric = NUMERIC_TYPES.get(resolved ?? '');
  const size = answer?.size ?? numeric?.size;
  const type = { type: numeric?.name, size, alignment: answer?.alignment ?? size };
  if (addressSpace === 'private') {
    const value = { ...common, declaration: `${typeName} ${name}`, access: 'readOnly' } as const;
    return resolved === 'sampler_t' ? { ...value, kind: 'sampler' } : { ...value, kind: 'value', ...type };
  }
  return {
    ...common,
    ...type,
    declaration: `${addressSpace} ${isConst && addressSpace !== 'constant' ? 'const ' : ''}${typeName} *${name}`,
    kind: addressSpace === 'local' ? 'local' : 'buffer',
    access: isConst || addressSpace === 'constant' ? 'readOnly' : 'readWrite',
  };
}
