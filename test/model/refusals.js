import { expect } from 'vitest';
import { expectError } from '../support/helpers.js';

/** The model is left as it was, so the comparisons that follow show that a refused call changed nothing. */
async function refuse(world, code, runnable, ...sizes) {
  for (let attempt = 0; attempt < 2; attempt++) expectError(() => world.call(runnable, 'run1d', ...sizes), code);
  if (world.roll(2)) await expect(world.call(runnable, 'run1dAsync', ...sizes)).rejects.toMatchObject({ code });
}

function bind(world, name, values) {
  const bound = world.call(world.call(world.name(world.kernel(name), name), 'args', values), 'bind');
  world.keep(bound, 'refused');
  return bound;
}

const anyFlat = (world) => world.operand([...world.buffers, ...world.hostArrays.filter(({ rows }) => !rows)]);
const blend = (world, x, y) => bind(world, 'blend', { steps: 0, a: 1, x, y });

export const REFUSALS = {
  tooShort(world) {
    const { value, cells } = anyFlat(world);
    const long = world.name(world.cl.buffer(Int32Array, cells.length + 8), 'long');
    const bound = world.roll(2) ? blend(world, long, value) : blend(world, value, long);
    return refuse(world, 'OUT_OF_RANGE', bound, cells.length + 8, 8);
  },

  tooMuchLocalMemory: (world) => refuse(world, 'LIMIT_EXCEEDED', bind(world, 'hog', { y: anyFlat(world).value }), 1, 1),

  shrunk(world) {
    const memory = new ArrayBuffer(16, { maxByteLength: 16 });
    const view = new Int32Array(memory, 0, 4);
    const bound = world.roll(2) ? blend(world, view, anyFlat(world).value) : blend(world, anyFlat(world).value, view);
    world.call(world.name(memory, 'resizable'), 'resize', 8);
    return refuse(world, 'DETACHED', bound, 1, 8);
  },

  wrongType(world) {
    const x = [1, 2, 3, 4];
    const bound = blend(world, x, anyFlat(world).value);
    for (let attempt = 0; attempt < 2; attempt++)
      expectError(() => world.call(bound, 'set', 'y', new Float32Array(4)), 'ARGUMENT_TYPE');
    x[2] = 'three';
    return refuse(world, 'ARGUMENT_TYPE', bound, 4, 8);
  },

  disposed(world) {
    const bound = world.bound.find(({ operands }) => operands.some(({ isDisposed }) => isDisposed));
    return bound && refuse(world, 'DISPOSED', bound.kernel, 1, 8);
  },
};
