import { range } from '../support/helpers.js';
import { Box, compute, STALL, WIDTH } from './kernels.js';
import { store, valuesOf } from './Model.js';
import { newTemporary } from './operands.js';

const POINTERS = ['x', 'y', 'z'];

/** OpenCL leaves it undefined if a launch gets two parts of one buffer. Host arrays may overlap as they like. */
export function chooseOperand(world, name, others) {
  const buffers = world.buffers.filter(({ root }) => !others.some((other) => other.root === root));
  const arrays = world.hostArrays.filter(({ rows }) => !rows || WIDTH[name] > 1);
  return world.operand(buffers.length > 0 && world.roll(2) ? buffers : arrays);
}

export function chooseLaunch(world) {
  const name = world.pick(['blend', 'fork']);
  const operands = [];
  while (operands.length < (name === 'fork' ? 3 : 2)) operands.push(chooseOperand(world, name, operands));
  return { name, operands, steps: world.roll(2) * STALL, a: world.roll(100) };
}

const mostItems = ({ name, operands }) => Math.min(...operands.map(({ cells }) => cells.length)) / WIDTH[name];

export function chooseItems(world, launch) {
  const most = Math.min(mostItems(launch), 40);
  return world.roll(3) ? most : 1 + world.roll(most);
}

/** `z` goes as `out` if `items` fill it; in a host array, what the kernel skips would otherwise be unspecified. */
export function chain(world, { name, steps, a, operands: [x, y, z] }, items, kernel = world.kernel(name)) {
  let code = `${kernel === world.kernels.get(name) ? '' : 'group.'}${name}.in(${steps}).in(${a}).in(${x.name}).inout(${y.name})`;
  kernel.in(steps).in(a).in(x.value).inout(y.value);
  if (z) {
    const direction = z.kind || z.cells.length === items * WIDTH[name] ? 'out' : 'inout';
    kernel[direction](z.value);
    code += `.${direction}(${z.name})`;
  }
  return world.name(kernel, code);
}

const onHost = (operands) => operands.flatMap(({ kind, cells }) => (kind ? [] : cells));

/** Applies a launch to the model, and returns its work. */
export function predict(world, { name, steps, a, operands }, items, place) {
  const work = world.model.start({ ...place, reads: onHost(operands), writes: onHost(operands.slice(1)) });
  const copies = operands.map(({ cells }) => valuesOf(cells));
  compute(items * WIDTH[name], steps, a, copies);
  operands.forEach(({ cells }, at) => at > 0 && store(cells, copies[at], { writer: work, isDirty: true }));
  return work;
}

function send(world, work, runnable, items, isAsync, { options }) {
  const event = world.call(runnable, isAsync ? 'run1dAsync' : 'run1d', items, 8, options);
  if (isAsync) world.started(work, event);
  else if (work.uses.size > 0) world.model.waitedFor([work]);
  return work;
}

const run = (world, runnable, launch, items, isAsync, place = world.place()) =>
  send(world, predict(world, launch, items, place), runnable, items, isAsync, place);

/** Runs `blend` from `x` into `y`, and returns its work. */
export function blend(world, x, y, isAsync) {
  const launch = { name: 'blend', operands: [x, y], steps: world.roll(2) * STALL, a: world.roll(100) };
  return run(world, chain(world, launch), launch, chooseItems(world, launch), isAsync);
}

/** A bound kernel whose buffers are all alive. */
const chooseBound = (world) => world.pick(world.bound.filter(({ operands }) => !operands.some((o) => o.isDisposed)));

export const LAUNCHES = {
  launch(world) {
    const launch = chooseLaunch(world);
    const items = chooseItems(world, launch);
    run(world, chain(world, launch, items), launch, items, world.roll(4) > 0);
  },

  /** The same sizes again with no options, which is the short way when all data is on the device. */
  loop(world) {
    const x = world.operand(world.buffers);
    const y = world.operand(world.buffers.filter(({ root }) => root !== x.root));
    if (!y) return;
    const launch = { name: 'blend', operands: [x, y], steps: 0, a: world.roll(100) };
    const items = mostItems(launch);
    for (let turn = 0; turn < 3; turn++)
      run(world, chain(world, launch), launch, items, false, { queue: world.cl.queue });
  },

  /** A vector and a struct's field, taken from arrays that pending work may be writing. */
  byValue(world) {
    const rows = world.hostArrays.flatMap(({ rows }) => rows ?? []);
    const inFlight = rows.filter(({ cells }) => !world.model.isFree(cells));
    const [v, field] = range(2, () => world.pick(inFlight.length > 0 ? inFlight : rows));
    const [y, place] = [chooseOperand(world, 'blend', []), world.place()];
    const addend = range(4, (i) => v.cells[i].value + 2 * field.cells[i].value).reduce((all, sum) => all ^ sum);
    const work = world.model.start({ ...place, reads: onHost([y]), writes: onHost([y]) });
    const values = valuesOf(y.cells).map((value, i) => (i < 4 ? value + addend : value));
    store(y.cells, values, { writer: work, isDirty: true });
    const kernel = world.kernel('shift').in(v.value).in({ v: field.value }, Box).inout(y.value);
    world.name(kernel, `shift.in(${v.name}).in({ v: ${field.name} }, Box).inout(${y.name})`);
    send(world, work, kernel, 4, world.roll(2), place);
  },

  /** Each turn passes data through a new buffer, which is disposed or dropped while its launches are pending. */
  temporaries(world) {
    const [x, y] = range(2, () => chooseOperand(world, 'blend', []));
    for (let turns = 2 + world.roll(3); turns > 0; turns--) {
      const temporary = newTemporary(world);
      blend(world, x, temporary, world.roll(2));
      blend(world, temporary, y, world.roll(2));
      if (world.roll(4)) world.call(temporary.value, 'dispose');
    }
  },

  bind(world) {
    const launch = chooseLaunch(world);
    const kernel = world.call(chain(world, launch), 'bind');
    world.keep(kernel, 'bound');
    world.bound = [{ ...launch, kernel }, ...world.bound.slice(0, 1)];
    LAUNCHES.runBound(world);
  },

  runBound(world) {
    const bound = chooseBound(world);
    if (!bound) return;
    run(world, bound.kernel, bound, chooseItems(world, bound), world.roll(4) > 0);
    if (world.roll(2)) LAUNCHES.setBound(world, bound);
  },

  setBound(world, bound = world.pick(world.bound)) {
    if (!bound) return;
    world.call(bound.kernel, 'set', 'a', (bound.a = world.roll(100)));
    // `z` keeps its direction, which may be `out`.
    const at = world.roll(2);
    bound.operands[at] = chooseOperand(world, bound.name, bound.operands.toSpliced(at, 1));
    world.call(bound.kernel, 'set', POINTERS[at], bound.operands[at].value);
  },

  /** All of them, so that only pending work still holds the program. */
  disposeKernels(world) {
    for (const [name, kernel] of world.kernels) world.call(world.name(kernel, name), 'dispose');
    world.kernels.clear();
    if (world.roll(2)) for (const { kernel } of world.bound.splice(0)) world.call(kernel, 'dispose');
  },
};
