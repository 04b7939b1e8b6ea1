import { expect } from 'vitest';
import { expectError, range } from '../support/helpers.js';
import { blend, chooseOperand } from './launches.js';
import { store, valuesOf } from './Model.js';
import { partOf } from './operands.js';
import { expectValues } from './World.js';

const ofKind = (world, kind) => world.operand(world.buffers.filter((buffer) => buffer.kind === kind));
const writersOf = (cells) => cells.map(({ writer }) => writer);
const onDevice = (writer) => ({ writer, isDirty: true });
const IN_MIRROR = { writer: undefined, isDirty: false };

/** What a blocking read of `cells` tells the program. */
function readBack(world, cells, state) {
  world.model.waitedFor(writersOf(cells));
  store(cells, valuesOf(cells), state);
}

/** Calls `method`, or its asynchronous form. Either way, `work` is left pending. */
function send(world, work, isAsync, target, method, ...args) {
  const event = world.call(target, isAsync ? `${method}Async` : method, ...args);
  if (isAsync) world.started(work, event);
}

export const TRANSFERS = {
  /** From a host array that pending work may be writing, or from a new one. */
  write(world) {
    const { value, cells, kind } = world.operand(world.buffers);
    const fits = world.hostArrays.filter((array) => !array.rows && array.cells.length <= cells.length);
    const source = world.roll(4) ? world.operand(fits) : undefined;
    const values = source ? valuesOf(source.cells) : range(1 + world.roll(4), () => world.roll(100));
    const start = world.roll(2) * world.roll(cells.length - values.length + 1);
    const [place, isAsync] = [world.place(), world.roll(3) > 0];
    const staysOnHost = kind === 'array' && !isAsync && !place.options;
    const work = world.model.start({ ...(!staysOnHost && place), reads: source?.cells });
    store(cells.slice(start, start + values.length), values, staysOnHost ? IN_MIRROR : onDevice(work));
    send(world, work, isAsync, value, 'write', source?.value ?? values, start, place.options);
    if (!isAsync) world.model.waitedFor([work]);
    if (staysOnHost) expect(value.isHostDirty()).toBe(true);
  },

  read(world) {
    const { name, value, cells, kind } = world.operand(world.buffers);
    const [start, end] = world.span(cells.length);
    const part = cells.slice(start, end);
    const expected = valuesOf(part);
    const check = (actual) => expectValues(`what was read from ${name}`, actual, expected);
    const args = [start, end - start, world.place().options];
    if (world.roll(2)) return world.expectToResolve(world.call(value, 'readAsync', ...args).then(check));
    check(world.call(value, 'read', ...args));
    readBack(world, part, kind === 'array' && IN_MIRROR);
  },

  fill(world) {
    const { value, cells } = world.operand(world.buffers);
    const [[start, end], number, place] = [world.span(cells.length), world.roll(100), world.place()];
    store(cells.slice(start, end), Array(end - start).fill(number), onDevice(world.model.start(place)));
    world.call(value, 'fill', number, start, end - start, place.options);
  },

  copy(world) {
    const [from, to] = [world.operand(world.buffers), world.operand(world.buffers)];
    const [start, end] = world.span(Math.min(from.cells.length, to.cells.length));
    const [count, place] = [end - start, world.place()];
    const target = world.roll(to.cells.length - count + 1);
    const work = world.model.start(place);
    store(to.cells.slice(target, target + count), valuesOf(from.cells.slice(start, end)), onDevice(work));
    send(world, work, world.roll(2), from.value, 'copyTo', to.value, start, target, count, place.options);
  },

  /** A wrapper's copies, in either direction. */
  sync(world) {
    const wrapper = ofKind(world, 'wrapper');
    if (!wrapper) return;
    const [start, end] = world.span(wrapper.cells.length);
    const [device, host] = [wrapper.cells.slice(start, end), wrapper.host.cells.slice(start, end)];
    const [isUp, isAsync, place] = [world.roll(2), world.roll(3) > 0, world.place()];
    const work = world.model.start({ ...place, [isUp ? 'reads' : 'writes']: host });
    store(isUp ? device : host, valuesOf(isUp ? host : device), { writer: work });
    store(device, valuesOf(device), { isDirty: false });
    const options = { offset: start, count: end - start, ...place.options };
    send(world, work, isAsync, wrapper.value, isUp ? 'copyToDevice' : 'copyToHost', options);
    if (!isAsync) world.model.waitedFor([work]);
    // So that the next launch is likely to take it.
    world.operand([wrapper.host]);
  },

  /** `get`, `set` and `edit`, each of which brings the whole host copy up to date. */
  element(world) {
    const array = ofKind(world, 'array');
    if (!array) return;
    const { value, cells, root } = array;
    const at = world.roll(cells.length);
    const method = world.pick(['get', 'set', 'edit']);
    if (method === 'get') expect(world.call(value, 'get', at)).toBe(cells[at].value);
    else if (method === 'set') world.call(value, 'set', at, (cells[at].value = world.roll(100)));
    else {
      // Only a sub-buffer's view may start inside its `ArrayBuffer`.
      const whole = (view) => new Int32Array(view.buffer, ...(cells === root ? [] : [view.byteOffset, view.length]));
      world.call(value, 'edit', (view) => whole(view).reverse());
      store(cells, valuesOf(cells).reverse());
    }
    readBack(world, cells, IN_MIRROR);
    if (method !== 'get') expect(value.isHostDirty()).toBe(true);
  },

  /** Inside `edit`, the view is a host array like any other. Work on it is done when `edit` returns. */
  launchOnView(world) {
    const array = ofKind(world, 'array');
    if (!array) return;
    const other = chooseOperand(world, 'blend', [array]);
    readBack(world, array.cells, IN_MIRROR);
    const work = world.call(array.value, 'edit', (value) => {
      const view = { name: 'view', value, cells: array.cells };
      return blend(world, ...(world.roll(3) ? [other, view] : [view, other]), world.roll(4) > 0);
    });
    world.trace.push('// edit returns');
    world.model.waitedFor([work]);
    readBack(world, array.cells, IN_MIRROR);
    expectValues(array.name, world.call(array.value, 'read'), valuesOf(array.cells));
  },

  dirtyFlag: (world) => world.checkDirty(world.operand(world.buffers)),

  map(world) {
    const { value, cells } = world.operand(world.buffers);
    const at = world.roll(cells.length);
    cells[at].value = ~cells[at].value;
    expect(world.call(value, 'map', (view) => (view[at] = ~view[at]))).toBe(cells[at].value);
    readBack(world, cells, { isDirty: true });
  },

  /** Every second element, one call each. easycl may merge so many ranges, so the dirty flag is no longer predicted. */
  scatter(world) {
    const { name, value, cells, root } = world.operand(world.buffers);
    const [method, first] = [
      world.pick(value.set ? ['write', 'write', 'fill', 'set'] : ['write', 'fill']),
      world.roll(2),
    ];
    world.trace.push(`for (i = ${first}; i < ${cells.length}; i += 2) ${name}.${method}(the value -i, at i)`);
    for (let i = first; i < cells.length; i += 2) {
      if (method === 'write') value.write([-i | 0], i);
      else if (method === 'fill') value.fill(-i | 0, i, 1);
      else value.set(i, -i | 0);
      store([cells[i]], [-i], { writer: undefined });
    }
    for (const cell of root) cell.isScattered = true;
  },

  /** The program's own change to a host array that no pending work uses. */
  change(world) {
    const array = world.operand(world.hostArrays.filter(({ cells }) => world.model.isFree(cells)));
    if (!array) return;
    const { name, value, cells } = array.rows ? world.pick(array.rows) : array;
    const at = world.roll(cells.length);
    value[at] = cells[at].value = world.roll(100);
    world.trace.push(`${name}[${at}] = ${value[at]}`);
  },

  swap(world) {
    const whole = world.buffers.filter(({ cells, root }) => cells === root);
    const a = world.operand(whole);
    const b = whole.find((other) => other !== a && other.kind === a.kind);
    if (!b) return;
    world.call(a.value, 'swap', b.value);
    a.cells.forEach((cell, i) => {
      const [mine, theirs] = [cell, b.cells[i]].map((from) => ({
        isScattered: false,
        ...from,
        isDirty: from.isDirty || a.kind === 'wrapper',
      }));
      Object.assign(cell, theirs);
      Object.assign(b.cells[i], mine);
    });
  },

  subBuffer(world) {
    const parent = world.operand(world.buffers);
    const step = world.cl.device.baseAlignment / 4;
    const anywhere = step * world.roll(Math.ceil(parent.cells.length / step));
    const start = world.cl.context.quirks.ignoresSubBufferOffset ? 0 : anywhere;
    const end = start + 4 + 4 * world.roll((parent.cells.length - start) / 4);
    const value = world.call(parent.value, 'subBuffer', start, end - start);
    const part = { ...parent, value, name: world.keep(value, 'part'), cells: parent.cells.slice(start, end) };
    if (parent.host) {
      part.host = { ...partOf(parent.host, start, end), value: value.host, name: `${part.name}.host` };
      world.name(value.host, part.host.name);
      world.hostArrays.push(part.host);
    }
    world.buffers.push(world.operand([part]));
  },

  dispose(world) {
    if (world.buffers.length === 1) return;
    const buffer = world.operand(world.buffers);
    world.buffers = world.buffers.filter((other) => other !== buffer);
    buffer.isDisposed = true;
    world.call(buffer.value, 'dispose');
    expectError(() => buffer.value.read(), 'DISPOSED');
  },
};
