import { LARGEST_ALIGNMENT, NUMERIC_TYPES } from '../../layout/types';
import { ALIASING, type Declaration, declarationsOf } from '../syntax/declarations';
import { isName, tokenize, UNREADABLE } from '../syntax/tokens';

/**
 * What a kernel can reach through helpers, macros and typedefs. The scan reads all arms of every `#if` and all
 * definitions of every macro, so it can overstate what a kernel does, but must never understate it.
 */
export interface KernelTraits {
  /** Why the kernel could tell a launch in parts from a whole one. Undefined if it cannot. */
  readonly noticesSplit?: string;
  /** The strictest alignment, in bytes, of any type through which it could access a buffer. */
  readonly alignment: number;
  /** Whether it could write through a `const` parameter, by a cast or a conversion. */
  readonly mayDropConst: boolean;
}

export function unknownTraits(why: string): KernelTraits {
  return {
    noticesSplit: `it ${why}, so what it uses cannot be told`,
    alignment: LARGEST_ALIGNMENT,
    mayDropConst: true,
  };
}

const SEES_LAUNCH =
  /^(get_(local_(id|size|linear_id)|group_id|num_(sub_)?groups|global_(size|offset|linear_id)|(enqueued_|(max_)?sub_group_)\w+)|barrier|(intel_|async_)?(work|sub)_group_\w+|wait_group_events|(__)?local|reqd_work_group_size|enqueue_kernel)$/;
/** Compilers' and drivers' own entry points, which can do the same under other names. */
const INTERNAL =
  /^(__builtin_(?!expect|astype|clz|ctz|popcount|inf|nan|fabs|sqrt|offsetof)|__(spirv|nvvm|ockl|clc|pocl)|_(Z\d|cl_|local_|group_|num_groups|global_offset)|_*address_space|_*opencl_(local|global))/;
/** Ways to name a type, or to set its alignment, without spelling a type that the table has. */
const HIDES_TYPE =
  /^_*(typeof|auto_type|ext_vector_type|vector_size|aligned|Alignas|mode|int128(_t)?|uint128_t|decltype|auto)_*$/;
const WORD_SIZED = /^(size_t|ptrdiff_t|u?intptr_t|atomic_(u?long|double|size_t|ptrdiff_t|u?intptr_t))$/;

/** Whether the run of names around `tokens[at]`, such as `global const float`, has `const` in it. */
function isConstAround(tokens: readonly string[], at: number): boolean {
  for (const step of [-1, 1]) {
    for (let distance = 1; distance <= 4 && isName(tokens[at + step * distance]); distance++) {
      if (tokens[at + step * distance] === 'const') return true;
    }
  }
  return false;
}

interface Findings {
  sees?: string | undefined;
  unsure?: string | undefined;
  alignment: number;
  /** It spells a pointer to global memory that is not `const`, which a `const` one could be converted to. */
  writablePointer: boolean;
}

function inspect(tokens: readonly string[], from = 0): Findings {
  const found: Findings = { alignment: 1, writablePointer: false };
  for (let at = from; at < tokens.length; at++) {
    const token = tokens[at]!;
    if (token === UNREADABLE) found.unsure ??= 'pastes tokens with ##';
    if (!isName(token)) continue;
    const type = NUMERIC_TYPES.get(token);
    if (type) found.alignment = Math.max(found.alignment, type.size);
    else if (token === 'global' || token === '__global') found.writablePointer ||= !isConstAround(tokens, at);
    else if (SEES_LAUNCH.test(token)) found.sees ??= token;
    else if (INTERNAL.test(token) || ALIASING.test(token)) found.unsure ??= `uses ${token}`;
    else if (WORD_SIZED.test(token)) found.alignment = Math.max(found.alignment, 8);
    else if (/^(unsigned|signed|enum|atomic_\w+)$/.test(token)) found.alignment = Math.max(found.alignment, 4);
    else if (HIDES_TYPE.test(token)) {
      found.alignment = LARGEST_ALIGNMENT;
      found.writablePointer ||= /typeof|auto|decltype/.test(token);
    }
  }
  return found;
}

function merge(into: Findings, from: Findings): boolean {
  const changes =
    (from.sees && !into.sees) ||
    (from.unsure && !into.unsure) ||
    from.alignment > into.alignment ||
    (from.writablePointer && !into.writablePointer);
  into.sees ??= from.sees;
  into.unsure ??= from.unsure;
  into.alignment = Math.max(into.alignment, from.alignment);
  into.writablePointer ||= from.writablePointer;
  return Boolean(changes);
}

/** The name of all that every kernel reaches. No identifier can be it. */
const EVERYWHERE = '';

export class Scan {
  /** For each name, what it and everything that it reaches does. */
  private readonly reach = new Map<string, Findings>();
  private readonly functions = new Map<string, Declaration[]>();
  private readonly spelled: ReadonlySet<string>;
  private readonly isAmbiguous: boolean;
  private readonly constIsReliable: boolean;

  constructor(text: string, flags: string) {
    const tokens = tokenize(text);
    const macros = [...tokens.macros].flatMap(([name, definitions]) =>
      definitions.map((definition): Declaration => ({ names: [name], tokens: definition })),
    );
    const declarations = declarationsOf(tokens);
    for (const declaration of declarations) {
      const name = declaration.bodyStart === undefined ? undefined : declaration.names![0]!;
      if (name && !this.functions.has(name)) this.functions.set(name, []);
      if (name) this.functions.get(name)!.push(declaration);
    }
    this.spelled = new Set([...tokens.code, ...macros.flatMap((macro) => macro.tokens)]);
    this.isAmbiguous = tokens.isAmbiguous;
    // From OpenCL C 2.0 on, a plain pointer can point into global memory.
    this.constIsReliable = !tokens.macros.has('const') && !/-cl-std=(?!CL1)/i.test(flags);
    this.propagate([...macros, ...declarations]);
  }

  definesFunction(name: string): boolean {
    return this.functions.has(name);
  }

  traitsOf(kernel: string): KernelTraits {
    if (this.isAmbiguous) return unknownTraits('has digraphs, trigraphs or other unusual spellings');
    const found: Findings = { alignment: 1, writablePointer: false };
    for (const name of [EVERYWHERE, kernel]) merge(found, this.reach.get(name) ?? found);
    if (found.unsure) return unknownTraits(found.unsure);
    if (!this.spelled.has(kernel)) return unknownTraits('has a name that its source does not spell');
    return {
      ...(found.sees ? { noticesSplit: `it uses ${found.sees}` } : {}),
      alignment: found.alignment,
      mayDropConst: !this.constIsReliable || this.convertsPointers(kernel),
    };
  }

  /** The kernel's own parameters are no conversion, so only its body counts. */
  private convertsPointers(kernel: string): boolean {
    const reaches = (name: string): boolean => this.reach.get(name)?.writablePointer ?? false;
    const inBody = ({ tokens, bodyStart }: Declaration): boolean =>
      inspect(tokens, bodyStart).writablePointer || tokens.slice(bodyStart).some(reaches);
    return reaches(EVERYWHERE) || (this.functions.get(kernel)?.some(inBody) ?? true);
  }

  /** Findings only grow, and have few steps to grow by, so this takes linear time however many kernels there are. */
  private propagate(declarations: readonly Declaration[]): void {
    const defined = new Set(declarations.flatMap(({ names }) => names ?? []));
    const users = new Map<string, Set<Findings>>();
    const dependents = new Map<Findings, Iterable<Findings>>();
    const findingsOf = (name: string): Findings => {
      if (!this.reach.has(name)) this.reach.set(name, { alignment: 1, writablePointer: false });
      return this.reach.get(name)!;
    };
    const changed: Findings[] = [];
    for (const { names = [EVERYWHERE], tokens } of declarations) {
      const own = inspect(tokens);
      dependents.set(own, names.map(findingsOf));
      changed.push(own);
      for (const token of tokens) {
        if (!defined.has(token)) continue;
        if (!users.has(token)) users.set(token, new Set());
        users.get(token)!.add(own);
      }
    }
    for (const [name, its] of users) dependents.set(findingsOf(name), its);
    for (let found = changed.pop(); found; found = changed.pop()) {
      for (const dependent of dependents.get(found) ?? []) if (merge(dependent, found)) changed.push(dependent);
    }
  }
}
