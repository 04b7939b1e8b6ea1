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

/**
 * Searches for races are paid for in terms worked out. A kernel starts with enough for about a hundred simple ones and earns a little
 * with each launch, so that a loop whose sizes keep changing is searched only now and then.
 */
const [FIRST_CREDIT, CREDIT_PER_LAUNCH, LEAST_COST] = [60_000, 0.1, 500];

const does = ({ place, writes, text }: IndexedAccess): string => `${place} ${writes ? 'writes' : 'reads'} ${text}`;
const idOf = ({ item }: Witness): string => (item.length > 1 ? `(${item.join(', ')})` : String(item[0]));

/** Warns, once for each kernel and code, of what is surely wrong in a launch that can run all the same. */
export class LaunchWarnings {
  /** The pointers that are written and never read, and then those that are never written. */
  private oneWay: number[];
  /** For the last launch, which of the former it does not write after all. */
  private readonly idle = new Set<number>();
  private space: LaunchSpace | undefined;
  private races: RaceSearch | undefined;
  private mayRace: boolean;
  private credit = FIRST_CREDIT;
  private isSearched = false;
  private shape: LaunchPart | undefined;

  /** A kernel that `isGenerated` has work-items that its user knows nothing of. */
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
    this.oneWay = isGenerated ? [] : [...outputs, ...inputs].map(({ index }) => index);
    this.mayRace = description.summary.indexes !== undefined;
  }

  /** `isNew` if an argument that an index or a guard depends on has changed since the last launch. */
  check(shape: LaunchPart, args: readonly Argument[], byteLengths: Float64Array, isNew: boolean): void {
    if (isNew || shape !== this.shape) {
      if (!this.shape) this.checkVariables();
      if (this.idle.size > 0) this.idle.clear();
      this.shape = shape;
      this.isSearched = false;
    }
    for (let at = 0; at < this.oneWay.length; at++) {
      const index = this.oneWay[at]!;
      const argument = args[index]!;
      if (argument.kind !== 'host' && argument.kind !== 'buffer') continue;
      if (argument.direction === 'out') {
        if (!this.slots[index]!.parameter.mayWrite) this.warnOfUnwritten(index);
      } else if (argument.kind === 'host' && argument.direction === 'in') this.checkInput(index, shape, args);
    }
    if (this.mayRace && !this.isSearched && (this.credit += CREDIT_PER_LAUNCH) > 0)
      this.checkRaces(shape, args, byteLengths);
  }

  private warn(kind: 'direction' | 'race' | 'uninitialized', where: string, place: string, problem: string): void {
    const [code, message] = [`EASYCL_${kind.toUpperCase()}`, `${where}: ${problem}`];
    if (publishFinding({ kind, place, message })) return;
    // A kernel that is built again, or for another device, is the same one. Another may have its name.
    const { name, summary } = this.description;
    warnOnce(`${code} ${name} ${createHash('sha256').update(JSON.stringify(summary)).digest('hex')}`, message, code);
  }

  private checkVariables(): void {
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
    const use = read ? `: ${does(read)}` : '';
    const problem = `is passed with out(), but the kernel never writes it${use}. Pass it with in(), or check the order of the arguments.`;
    this.warn('direction', this.slots[index]!.where, read?.place ?? '', problem);
    this.oneWay = [];
  }

  /** An output that the arguments switch off loses nothing. */
  private checkInput(index: number, shape: LaunchPart, args: readonly Argument[]): void {
    const { indexes } = this.description.summary;
    if (!indexes || !this.slots[index]!.parameter.mayWrite || this.idle.has(index)) return;
    const write = this.possibleWrite(index, shape, args);
    if (!write) return void this.idle.add(index);
    const problem = `is passed with in(), so what ${write.place} writes to ${write.text} is lost. Pass it with out().`;
    this.warn('direction', this.slots[index]!.where, write.place, problem);
    this.oneWay = [];
  }

  private possibleWrite(index: number, shape: LaunchPart, args: readonly Argument[]): IndexedAccess | undefined {
    const space = (this.space ??= new LaunchSpace(this.description.summary.indexes!.terms));
    this.start(space, shape, args);
    return this.accessesOf(index).find(
      ({ writes, offset, when }) => writes && !space.isSpent && space.narrowed(space.question([offset], when)),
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
    this.credit -= LEAST_COST + this.races.work;
    if (!race) return;
    this.mayRace = false;
    const { parameter, place } = race[0].access;
    this.warn('race', this.arrayAt(parameter).where, place, this.describe(race));
  }

  /** An argument, or an array that the kernel declares. `size` is that of what its first index counts. */
  private arrayAt(index: number): { where: string; name: string; size?: number; isLocal: boolean } {
    const slot = this.slots[index];
    if (slot) return { ...slot.parameter, where: slot.where, isLocal: slot.parameter.kind === 'local' };
    const { name, space, bytes, lengths } = this.description.summary.indexes!.arrays![index - this.slots.length]!;
    const where = `${this.description.name}, ${space} array ${name}[${lengths.join('][')}]`;
    return { where, name, size: bytes / lengths[0]!, isLocal: space === 'local' };
  }

  private describe([first, second]: Race): string {
    const [write, other] = [first.access, second.access];
    const { name, size = 1, isLocal } = this.arrayAt(write.parameter);
    const ids = [first, second].map(idOf).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
    const who = this.isGenerated ? 'two work-items' : `work-items ${ids.join(' and ')}`;
    const start = `${who} race for ${name}[${Math.floor(Math.max(first.offset, second.offset) / size)}]`;
    if (other.writes) {
      const both = other === write ? does(write) : `${does(write)} and ${does(other)}`;
      return `${start}: ${both}, each with a value of its own. Give each its own element, or let only one write.`;
    }
    if (other.offset === write.offset)
      return `${start}: ${write.place} updates ${write.text} in both. Use an atomic function or a reduction, or give each its own element.`;
    const cure = isLocal ? 'Put a barrier between the two' : 'Write the results to another array';
    return `${start}: ${does(write)} in one while ${does(other)} in the other. ${cure}.`;
  }
}
