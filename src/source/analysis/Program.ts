// Looks functions up by name across the translation units of one program, as the linker does.

import type { FunctionDefinition, ParsedUnit } from '../syntax/tree';
import type { Unreadable } from '../text/Unreadable';

/**
 * Names of compilers' and vendors' own functions, and of built-ins that are not modelled. A program may overload them.
 */
const VENDOR_FUNCTION =
  /^(_|(intel|amd|arm|qcom|enqueue)_|async_work_group_copy_|to_(global|local|private)$|(read|write)_pipe$)/;

export class Program {
  /** All functions in source order, which puts most callees before their callers. */
  readonly definitions: FunctionDefinition[];
  private readonly byName = new Map<string, readonly FunctionDefinition[] | Unreadable>();

  constructor(readonly units: readonly ParsedUnit[]) {
    this.definitions = units.flatMap(({ functions }) => [...functions.values()].flat());
  }

  /**
   * The definitions that a call of `name` could run: none for a built-in, and several for overloads or for a name that
   * several units define. `Unreadable` if a declaration of that name could not be parsed.
   */
  functionsNamed(name: string): readonly FunctionDefinition[] | Unreadable {
    let found = this.byName.get(name) ?? this.units.find((unit) => unit.unparsed.has(name))?.unparsed.get(name);
    found ??= this.units.flatMap(({ functions }) => functions.get(name) ?? []);
    this.byName.set(name, found);
    return found;
  }

  /**
   * Whether a call of `name` could run unknown code: neither a parsed function nor a standard built-in of OpenCL C 1.2.
   * `isDefined` says whether the program has a definition with that name.
   */
  mayCallUnknownCode(name: string, isDefined: boolean): boolean {
    if (VENDOR_FUNCTION.test(name)) return !isDefined || !name.startsWith('_');
    return !isDefined && this.units.some(({ mentions, unparsed }) => mentions.has(name) || unparsed.has(''));
  }

  /** The names that the declarations of `name` use. Undefined if no unit declares it as a function or a type. */
  mentionsOf(name: string): string[] | undefined {
    const found = this.units.filter(({ mentions }) => mentions.has(name));
    return found.length > 0 ? found.flatMap(({ mentions }) => [...mentions.get(name)!]) : undefined;
  }
}
