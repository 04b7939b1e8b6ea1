import { inspect } from 'node:util';
import { expect } from 'vitest';
import { EasyCL } from '../../src/index';
import { sourceFor } from './kernels.js';
import { Model, valuesOf } from './Model.js';
import { newBuffers, newHostArrays } from './operands.js';

/** One random program's objects, its model, and the calls that it has made. */
export class World {
  cl = EasyCL.create();
  model = new Model();
  hostArrays = newHostArrays();
  buffers = newBuffers(this.cl);
  queues = [this.cl.queue];
  kernels = new Map();
  /** Made at its first launch, with `cl` as each member. */
  group;
  bound = [];
  /** The work that has an event. */
  events = [];
  /** The calls so far, as code, for the report of a failure. */
  trace = [];
  #names = new Map([[this.cl, 'cl']]).set(this.cl.queue, 'cl.queue');
  #recent = [];
  #outcomes = [];
  #dice = [];

  constructor() {
    for (const { host } of this.buffers) if (host) this.hostArrays.push(host);
    for (const { name, value } of [...this.hostArrays, ...this.buffers]) this.name(value, name);
  }

  /** Starts a step, whose choices all come from `dice`. It returns a promise only if it waits. */
  take(step, dice) {
    this.#dice = [...dice];
    return step(this);
  }

  /** A whole number below `limit`. */
  roll(limit) {
    const die = this.#dice.shift();
    this.#dice.push(Math.floor(die / limit));
    return die % limit;
  }

  pick(choices) {
    return choices.length > 0 ? choices[this.roll(choices.length)] : undefined;
  }

  /** Prefers what the last calls used, since that is where work is pending. */
  operand(choices) {
    const recent = this.#recent.filter((operand) => choices.includes(operand));
    const chosen = this.pick(recent.length > 0 && this.roll(3) > 0 ? recent : choices);
    this.#recent = [chosen, ...this.#recent.slice(0, 5)];
    return chosen;
  }

  /** A start and an end within `length`, with at least one element between them. */
  span(length) {
    const start = this.roll(2) ? 0 : this.roll(length);
    return [start, this.roll(2) ? length : start + 1 + this.roll(length - start)];
  }

  /** A command's options, and the order that they give it. */
  place() {
    const queue = this.roll(2) ? this.pick(this.queues) : undefined;
    const needs = this.roll(4) === 0 ? this.events.slice(-3).filter(() => this.roll(2)) : [];
    const options = { ...(queue && { queue }), ...(needs.length > 0 && { after: needs.map(({ event }) => event) }) };
    return { options: queue || needs.length > 0 ? options : undefined, queue: queue ?? this.cl.queue, needs };
  }

  kernel(name) {
    if (!this.kernels.has(name))
      this.kernels.set(name, this.name(this.cl.buildKernelFromString(sourceFor(this.cl.device), name), name));
    return this.kernels.get(name);
  }

  name(value, name) {
    this.#names.set(value, name);
    return value;
  }

  /** Names the result of the last call. */
  keep(value, noun) {
    const name = noun + this.trace.length;
    this.trace.push(`${name} = ${this.trace.pop()}`);
    this.name(value, name);
    return name;
  }

  call(target, method, ...args) {
    while (args.length > 0 && args.at(-1) === undefined) args.pop();
    this.trace.push(`${this.show(target)}.${method}(${args.map((value) => this.show(value)).join(', ')})`);
    return target[method](...args);
  }

  show(value) {
    if (this.#names.has(value)) return this.#names.get(value);
    if (Array.isArray(value)) return `[${value.map((item) => this.show(item)).join(', ')}]`;
    if (value?.constructor !== Object) return inspect(value, { maxArrayLength: 4, breakLength: Infinity });
    return `{ ${Object.entries(value).map(([key, item]) => `${key}: ${this.show(item)}`)} }`;
  }

  /** `track`, for the result of the last call. */
  started(work, event) {
    this.keep(event, 'event');
    this.track(work, event);
  }

  /** Leaves `event` in flight as that of `work`. */
  track(work, event) {
    this.events.push(Object.assign(work, { event }));
    this.expectToResolve(event);
  }

  expectToResolve(promise) {
    this.#outcomes.push(promise.catch((error) => error));
  }

  expectToReject(promise, reason) {
    const missed = () => new Error(`${this.show(promise)} was not rejected`);
    this.#outcomes.push(promise.then(missed, (error) => error !== reason && error));
  }

  /** Compares the host arrays that no pending work uses. */
  check() {
    for (const { name, value, cells, rows } of this.hostArrays) {
      if (!this.model.isFree(cells)) continue;
      if (rows?.some((row, at) => value[at] !== row.value)) throw new Error(`A row of ${name} was replaced`);
      expectValues(name, rows ? value.flatMap((row) => [...row]) : value, valuesOf(cells));
    }
  }

  /** Not part of `check`: asking starts the held-back work on the buffer, and then none would stay held for the next step. */
  checkDirty({ name, value, cells }) {
    if (cells.some((cell) => cell.isScattered)) return;
    const isDirty = cells.some((cell) => cell.isDirty);
    if (this.call(value, 'isDeviceDirty') !== isDirty) throw new Error(`${name}.isDeviceDirty() should be ${isDirty}`);
  }

  async finish() {
    for (const buffer of this.buffers) this.checkDirty(buffer);
    for (const { name, value, cells } of this.buffers) {
      expectValues(name, this.call(value, 'read'), valuesOf(cells));
    }
    this.trace.push('await everything');
    expect((await Promise.all(this.#outcomes)).filter(Boolean)).toEqual([]);
    this.model.waitedFor(this.model.pending);
    this.check();
  }
}

export function expectValues(name, actual, expected) {
  if (actual.length !== expected.length) throw new Error(`${name} has ${actual.length} values, not ${expected.length}`);
  const at = expected.findIndex((value, i) => actual[i] !== value);
  if (at >= 0) throw new Error(`Value ${at} of ${name} is ${actual[at]}, but should be ${expected[at]}`);
}
