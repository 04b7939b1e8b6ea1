import { NUMERIC_TYPES, type TypeName } from '../../layout/types';
import type { ReportedParameter } from '../../opencl/kernels';
import type { TypeLayout, TypeLayouts } from '../../source/analysis/probe';
import type { SourceParameter } from '../../source/analysis/summarize';

/** One parameter of a kernel, as listed in `kernel.parameters`. */
export interface KernelParameter {
  /** The parameter's name in the source. If that is unknown, it is `arg0`, `arg1` and so on. */
  readonly name: string;
  /** The declaration in OpenCL C, such as `global const real *x`. */
  readonly declaration: string;
  /**
   * What the parameter takes. `value` is a scalar, a vector or a struct, `buffer` is a `global` or `constant` pointer,
   * and `local` is a `local` pointer. It is `unknown` if the driver reports no signatures and easycl cannot parse the
   * source.
   */
  readonly kind: 'value' | 'buffer' | 'local' | 'image' | 'sampler' | 'unknown';
  /**
   * The type's name as declared, such as `float` or a typedef `real`. For a pointer, it is the type of the elements.
   */
  readonly typeName: string;
  /** The built-in scalar or vector type that `typeName` stands for. Undefined for any other type, such as a struct. */
  readonly type?: TypeName;
  /** The size of `typeName` in bytes, if it is known. */
  readonly size?: number;
  /** The alignment of `typeName` in bytes, if it is known. */
  readonly alignment?: number;
  /** The address space that a pointer points into. It is `private` for a value. */
  readonly addressSpace: 'global' | 'constant' | 'local' | 'private';
  /**
   * What the declaration allows. Values, and `const` and `constant` pointers, are `readOnly`. An image has the access
   * that it is declared with.
   */
  readonly access: 'readWrite' | 'readOnly' | 'writeOnly';
  /** Whether the kernel may read the data. It is false only if easycl has proved that the kernel does not. */
  readonly mayRead: boolean;
  /**
   * Whether the kernel may write the data. It is false only if easycl has proved that the kernel does not. `const`
   * alone is no proof, since a kernel can cast it away.
   */
  readonly mayWrite: boolean;
}

type Use = Pick<KernelParameter, 'mayRead' | 'mayWrite'>;
type Declared = Omit<KernelParameter, keyof Use>;

/**
 * @internal What a kernel may do with a parameter, judged by the declaration alone. `const` is ignored, since a kernel
 * can cast it away.
 */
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

/**
 * @internal The parameter's type name if it is a user-defined type, whose layout must be found out. Otherwise
 * undefined.
 */
export function unresolvedName(reported: ReportedParameter | undefined): string | undefined {
  if (!reported || reported.access) return undefined;
  const name = typeNameOf(reported);
  const isKnown = NUMERIC_TYPES.has(name) || name === 'void' || name === 'sampler_t';
  return isKnown || name.includes('{') ? undefined : name;
}

/**
 * @internal Combines the driver's report of a parameter, the front end's view of it (`source`), and the layouts of
 * user-defined types.
 */
export function describeParameter(
  reported: ReportedParameter | undefined,
  index: number,
  source: SourceParameter | undefined,
  layouts: TypeLayouts,
): KernelParameter {
  const declared = describeDeclaration(reported, index, (name) => source?.numeric ?? layouts.get(name));
  const isPointer = declared.kind === 'buffer' || declared.kind === 'local';
  const { mayRead, mayWrite } = source && isPointer ? source : declaredUse(declared);
  return { ...declared, mayRead, mayWrite };
}

function describeDeclaration(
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

  const layout = resolve(typeName);
  const resolved = layout ? layout.resolved : typeName;
  const numeric = NUMERIC_TYPES.get(resolved ?? '');
  const size = layout?.size ?? numeric?.size;
  const type = { type: numeric?.name, size, alignment: layout?.alignment ?? size };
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
