import type { FunctionDefinition, ParsedUnit } from '../syntax/tree';
import type { Unreadable } from '../text/Unreadable';

/** Compilers' and vendors' own functions, which a program may overload too. */
const FOREIGN =
  /^(_|(intel|amd|arm|qcom|enqueue)_|async_work_group_copy_|to_(global|local|private)$|(read|write)_pipe$)/;

/** The parsed units of one program, with their names joined as the linker joins them. */
export class Program {
  /** In the order of the source, which has most functions before their callers. */
  readonly definitions: FunctionDefinition[];
  private readonly byName = new Map<string, readonly FunctionDefinition[] | Unreadable>();

  constructor(readonly units: readonly ParsedUnit[]) {
    this.definitions = units.flatMap(({ functions }) => [...functions.values()].flat());
  }

  /** All that a call of `name` could run: none for a built-in, and several for overloads or a name that units share. */
  functionsNamed(name: string): readonly FunctionDefinition[] | Unreadable {
    let found = this.byName.get(name) ?? this.units.find((unit) => unit.unread.has(name))?.unread.get(name);
    found ??= this.units.flatMap(({ functions }) => functions.get(name) ?? []);
    this.byName.set(name, found);
    return found;
  }

  /** Whether a call of `name` could run code that is neither parsed here nor a function of standard OpenCL C 1.2. */
  mayBeForeign(name: string, isDefined: boolean): boolean {
    if (FOREIGN.test(name)) return !isDefined || !name.startsWith('_');
    return !isDefined && this.units.some(({ mentions, unread }) => mentions.has(name) || unread.has(''));
  }

  /** Undefined for a name that no unit declares as a function or a type. */
  mentionsOf(name: string): string[] | undefined {
    const found = this.units.filter(({ mentions }) => mentions.has(name));
    return found.length > 0 ? found.flatMap(({ mentions }) => [...mentions.get(name)!]) : undefined;
  }
}
