import type { FunctionDefinition, ParsedUnit } from '../syntax/tree';
import type { Unreadable } from '../text/Unreadable';

/** The parsed units of one program, with their names joined as the linker joins them. */
export class Program {
  /** In the order of the source, which has most functions before their callers. */
  readonly definitions: FunctionDefinition[];

  constructor(readonly units: readonly ParsedUnit[]) {
    this.definitions = units.flatMap(({ functions }) => [...functions.values()].flat());
  }

  /** All that a call of `name` could run: none for a built-in, and several for overloads or a name that units share. */
  functionsNamed(name: string): readonly FunctionDefinition[] | Unreadable {
    const unread = this.units.find((unit) => unit.unread.has(name))?.unread.get(name);
    return unread ?? this.units.flatMap(({ functions }) => functions.get(name) ?? []);
  }

  /** Undefined for a name that no unit declares as a function or a type. */
  mentionsOf(name: string): string[] | undefined {
    const found = this.units.filter(({ mentions }) => mentions.has(name));
    return found.length > 0 ? found.flatMap(({ mentions }) => [...mentions.get(name)!]) : undefined;
  }
}
