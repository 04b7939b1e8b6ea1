import { range } from '../support/helpers.js';

/**
 * One `int` of memory, on either side. Arrays and buffers are lists of cells, and those that alias share them. A call takes
 * effect on its cells at once, which is what "as if in program order" means. `writer` is the work that wrote it last, and
 * `isDirty` is its share of `isDeviceDirty()`.
 */
export const newCells = (length, value) =>
  range(length, (i) => ({ value: value(i), writer: undefined, isDirty: false }));

export const valuesOf = (cells) => cells.map(({ value }) => value);

export function store(cells, values, state) {
  cells.forEach((cell, i) => Object.assign(cell, { value: values[i] | 0 }, state));
}

/** Knows which work the program has surely waited for, and so which host arrays it may look at. */
export class Model {
  #pending = new Set();

  get pending() {
    return [...this.#pending];
  }

  /** Records a call. `reads` and `writes` are cells of host arrays; `needs` is earlier work that ends before it does. */
  start({ queue, needs = [], reads = [], writes = [] }) {
    const work = {
      queue,
      uses: new Set([...reads, ...writes]),
      needs: [...needs, ...reads.map((cell) => cell.writer)],
    };
    for (const earlier of this.#pending) {
      const isAhead = queue && earlier.queue === queue && (!queue.outOfOrder || earlier.isBarrier);
      if (isAhead || writes.some((cell) => earlier.uses.has(cell))) work.needs.push(earlier);
    }
    this.#pending.add(work);
    return work;
  }

  waitedFor(works) {
    for (const work of works) if (this.#pending.delete(work)) this.waitedFor(work.needs);
  }

  isFree(cells) {
    return this.pending.every(({ uses }) => uses.size === 0 || !cells.some((cell) => uses.has(cell)));
  }
}
