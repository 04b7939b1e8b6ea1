import { NUMERIC_TYPES, type TypeName } from '../../layout/types';
import type { ReportedParameter } from '../../opencl/kernels';
import type { TypeLayout, TypeLayouts } from '../../source/analysis/probe';
import type { SourceParameter } from '../../source/analysis/summarize';

/** One parameter of a kernel, as the compiler saw it. */
export interface KernelParameter {
  readonly name: string;
  /** As in the source, such as `global const real *x`. */
  readonly declaration: string;
  /** `unknown` if the driver reports no signatures and the source cannot be read. */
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
  /** Whether the kernel may read what it points to. False only where that is proved, `const` or not. */
  readonly mayRead: boolean;
  /** Whether the kernel may write to what it points to. False only where that is proved. */
  readonly mayWrite: boolean;
}

type Use = Pick<KernelParameter, 'mayRead' | 'mayWrite'>;
type Declared = Omit<KernelParameter, keyof Use>;

/** @internal What the declaration alone proves. A kernel can cast `const` away. */
export function declaredUse({ kind, access, addressSpace }: Declared): Use {
  if (kind === 'image') return { mayRead: access !== 'writeOnly', mayWrite: access !== 'readOnly' };
  return { mayRead: true, mayWrite: kind !== 'value' && kind !== 'sampler' && addressSpace !== 'constant' };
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

/** @internal `source` is the parameter as the front end read it, and `layouts` has the compiler's layouts of type names. */
export function describeParameter(
  reported: ReportedParameter | undefined,
  index: number,
  source: SourceParameter | undefined,
  layouts: TypeLayouts,
): KernelParameter {
  const declared = declare(reported, index, (name) => source?.numeric ?? layouts.get(name));
  const { mayRead, mayWrite } =
    source && (declared.kind === 'buffer' || declared.kind === 'local') ? source : declaredUse(declared);
  return { ...declared, mayRead, mayWrite };
}

function declare(
  reported: ReportedParameter | undefined,
  index: number,
  resolve: (name: string) => TypeLayout | undefined,
): Declared {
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

  const answer = resolve(typeName);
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
