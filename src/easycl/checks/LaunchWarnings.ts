import { createHash } from 'node:crypto';
import { warnOnce } from '../../errors/warnOnce';
import type { IndexedAccess } from '../../source/analysis/indexes/Term';
import { publishFinding } from '../../source/text/published';
import type { Argument, Slot } from '../arguments/Argument';
import type { KernelDescription } from '../build/description';
import { inputsOf, valueOfInput } from './inputs';
import type { LaunchPart } from './LaunchPart';
import { LaunchSpace } from './LaunchSpace';
import { type Race, RaceSearch, type Witness } from './RaceSearch';

// Race searches are rate-limited by a credit, counted in term evaluations. A kernel starts with enough for about a
// hundred simple searches and earns a little per launch, so a loop whose sizes keep changing is searched only rarely.
const INITIAL_CREDIT = 60_000;
const CREDIT_PER_LAUNCH = 0.1;
const BASE_SEARCH_COST = 500;

const describeAccess = ({ place, writes, text }: IndexedAccess): string =>
  `${place} ${writes ? 'writes' : 'reads'} ${text}`;
const idOf = ({ item }: Witness): string => (item.length > 1 ? `(${item.join(', ')})` : String(item[0]));

/**
 * Warns of certain mistakes that do not stop a launch: an argument passed in the wrong direction, a data race, or a
 * read of an uninitialized variable. Each kind is reported once per kernel.
 */
export class LaunchWarnings {
  /** The indexes of the arguments whose direction is checked: write-only pointers first, then those never written. */
  private oneWayPointers: number[];
  /** The write-only pointers that the last launch turned out not to write, given its arguments. */
  private readonly unwritten = new Set<number>();
  private space: LaunchSpace | undefined;
  private races: RaceSearch | undefined;
  private mayRace: boolean;
  private credit = INITIAL_CREDIT;
  /** Whether the current sizes and arguments have been searched for races. */
  private isSearched = false;
  private shape: LaunchPart | undefined;

  /** `isGenerated` marks an operation's kernel, whose messages must not mention work-item ids or directions. */
  constructor(
    private readonly description: KernelDescription,
    private readonly slots: readonly Slot[],
    private readonly isGenerated: boolean,
  ) {
    const pointers = slots.flatMap(({ parameter }, index) =>
      parameter.kind === 'buffer' ? { ...parameter, index } : [],
    );
    const outputs = pointers.filter(({ mayRead, mayWrite }) => mayWrite && !mayRead);
    const inputs = pointers.filter(({ mayWrite, access }) => !mayWrite && access !== 'readOnly');
    this.oneWayPointers = isGenerated ? [] : [...outputs, ...inputs].map(({ index }) => index);
    this.mayRace = description.summary.indexes !== undefined;
  }

  /** `hasChanged` says that an argument on which an index or a guard depends differs from the last launch. */
  check(shape: LaunchPart, args: readonly Argument[], byteLengths: Float64Array, hasChanged: boolean): void {
    if (hasChanged || shape !== this.shape) {
      if (!this.shape) this.warnOfUninitialized();
      if (this.unwritten.size > 0) this.unwritten.clear();
      this.shape = shape;
      this.isSearched = false;
    }
    for (let at = 0; at < this.oneWayPointers.length; at++) {
      const index = this.oneWayPointers[at]!;
      const argument = args[index]!;
      if (argument.kind !== 'host' && argument.kind !== 'buffer') continue;
      if (argument.direction === 'out') {
        if (!this.slots[index]!.parameter.mayWrite) this.warnOfUnwritten(index);
      } else if (argument.kind === 'host' && argument.direction === 'in') this.warnOfLostWrite(index, shape, args);
    }
    if (!this.mayRace || this.isSearched) return;
    this.credit += CREDIT_PER_LAUNCH;
    if (this.credit > 0) this.checkRaces(shape, args, byteLengths);
  }

  private warn(kind: 'direction' | 'race' | 'uninitialized', where: string, place: string, problem: string): void {
    const code = `EASYCL_${kind.toUpperCase()}`;
    const message = `${where}: ${problem}`;
    if (publishFinding({ kind, place, message })) return;
    // Keyed by the summary's hash: a rebuilt kernel does not warn again, but a different kernel of the same name does.
    const { name, summary } = this.description;
    warnOnce(`${code} ${name} ${createHash('sha256').update(JSON.stringify(summary)).digest('hex')}`, message, code);
  }

  private warnOfUninitialized(): void {
    const { name, summary } = this.description;
    const read = summary.uninitialized;
    if (!read) return;
    const problem = `${read.place} reads ${read.name} before anything is written to it. Give it a value where it is declared.`;
    this.warn('uninitialized', name, read.place, problem);
  }

  private accessesOf(index: number): IndexedAccess[] {
    return this.description.summary.indexes?.accesses.filter(({ parameter }) => parameter === index) ?? [];
  }

  private start(space: LaunchSpace, shape: LaunchPart, args: readonly Argument[]): void {
    space.start(shape, false);
    for (const input of inputsOf(this.description.summary.indexes!.terms, this.slots))
      space.setValue(input.place, valueOfInput(args, input));
  }

  private warnOfUnwritten(index: number): void {
    const [read] = this.accessesOf(index);
    const use = read ? `: ${describeAccess(read)}` : '';
    const problem = `is passed with out(), but the kernel never writes it${use}. Pass it with in(), or check the order of the arguments.`;
    this.warn('direction', this.slots[index]!.where, read?.place ?? '', problem);
    this.oneWayPointers = [];
  }

  /**
   * Warns if the kernel writes to a host array passed with `in()`, unless this launch's arguments disable that write.
   */
  private warnOfLostWrite(index: number, shape: LaunchPart, args: readonly Argument[]): void {
    const { indexes } = this.description.summary;
    if (!indexes || !this.slots[index]!.parameter.mayWrite || this.unwritten.has(index)) return;
    const write = this.possibleWrite(index, shape, args);
    if (!write) {
      this.unwritten.add(index);
      return;
    }
    const problem = `is passed with in(), so what ${write.place} writes to ${write.text} is lost. Pass it with out().`;
    this.warn('direction', this.slots[index]!.where, write.place, problem);
    this.oneWayPointers = [];
  }

  private possibleWrite(index: number, shape: LaunchPart, args: readonly Argument[]): IndexedAccess | undefined {
    this.space ??= new LaunchSpace(this.description.summary.indexes!.terms);
    const { space } = this;
    this.start(space, shape, args);
    return this.accessesOf(index).find(
      ({ writes, offset, when }) => writes && !space.isOverBudget && space.narrowed(space.question([offset], when)),
    );
  }

  private checkRaces(shape: LaunchPart, args: readonly Argument[], byteLengths: Float64Array): void {
    const { indexes, seesGroups } = this.description.summary;
    this.isSearched = true;
    if (shape.global.every((size) => size === 1)) return;
    const arrays = indexes!.arrays ?? [];
    this.races ??= new RaceSearch(
      indexes!,
      [
        ...this.slots.map(({ parameter }) => (parameter.mayWrite ? parameter.addressSpace : 'input')),
        ...arrays.map(({ space }) => space),
      ],
      seesGroups !== undefined,
    );
    this.start(this.races.space, shape, args);
    const race = this.races.find(shape, [...byteLengths, ...arrays.map(({ bytes }) => bytes)]);
    this.credit -= BASE_SEARCH_COST + this.races.work;
    if (!race) return;
    this.mayRace = false;
    const { parameter, place } = race[0].access;
    this.warn('race', this.arrayAt(parameter).where, place, this.describe(race));
  }

  /**
   * Describes an argument or a declared array. `size` is the bytes of one element, or of one row if it has several
   * axes.
   */
  private arrayAt(index: number): { where: string; name: string; size?: number; isLocal: boolean } {
    const slot = this.slots[index];
    if (slot) return { ...slot.parameter, where: slot.where, isLocal: slot.parameter.kind === 'local' };
    const { name, space, bytes, lengths } = this.description.summary.indexes!.arrays![index - this.slots.length]!;
    const where = `${this.description.name}, ${space} array ${name}[${lengths.join('][')}]`;
    return { where, name, size: bytes / lengths[0]!, isLocal: space === 'local' };
  }

  private describe([first, second]: Race): string {
    const write = first.access;
    const other = second.access;
    const { name, size = 1, isLocal } = this.arrayAt(write.parameter);
    const ids = [first, second].map(idOf).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
    const who = this.isGenerated ? 'two work-items' : `work-items ${ids.join(' and ')}`;
    const start = `${who} race for ${name}[${Math.floor(Math.max(first.offset, second.offset) / size)}]`;
    if (other.writes) {
      const both = other === write ? describeAccess(write) : `${describeAccess(write)} and ${describeAccess(other)}`;
      return `${start}: ${both}, each with a value of its own. Give each its own element, or let only one write.`;
    }
    if (other.offset === write.offset)
      return `${start}: ${write.place} updates ${write.text} in both. Use an atomic function or a reduction, or give each its own element.`;
    const advice = isLocal ? 'Put a barrier between the two' : 'Write the results to another array';
    return `${start}: ${describeAccess(write)} in one while ${describeAccess(other)} in the other. ${advice}.`;
  }
}
