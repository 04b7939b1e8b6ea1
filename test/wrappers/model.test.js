import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EasyCL } from '../../src/index';
import { driver, expectError, range } from '../support/helpers.js';

const N = 96;
const SOURCE =
  'kernel void mix(int a, global const int *x, global int *y) { size_t i = get_global_id(0); y[i] = y[i] * 3 + x[i] + a; }';

/**
 * A view is a buffer and its model: `data` is what reading it must give, and `host` what a wrapper's array must hold. Each
 * step takes two views, three small numbers, and options with a queue.
 */
const STEPS = {
  write({ buffer, data }, _, [at, count, value], options) {
    const values = range(Math.min(count, data.length - (at % data.length)), (i) => value + i);
    data.set(values, at % data.length);
    return value % 2 ? buffer.write(values, at % data.length) : buffer.writeAsync(values, at % data.length, options);
  },
  set({ buffer, data, host }, _, [at, , value]) {
    if (buffer.set) buffer.set(at % data.length, (data[at % data.length] = value));
    else if (host) buffer.host[at % data.length] = host[at % data.length] = value;
  },
  fill({ buffer, data }, _, [at, , value], options) {
    buffer.fill(value, at % data.length, undefined, options);
    data.fill(value, at % data.length);
  },
  copy(from, to, [at, target, count], options) {
    [at, target] = [at % from.data.length, target % to.data.length];
    count = Math.min(count, from.data.length - at, to.data.length - target);
    to.data.set(from.data.slice(at, at + count), target);
    return from.buffer[count % 2 ? 'copyTo' : 'copyToAsync'](to.buffer, at, target, count, options);
  },
  launch(x, y, [count, how, a], options, { kernel }) {
    const n = Math.min(count, x.data.length, y.data.length);
    // Two parts of one buffer may not be given to one launch, so the input then comes from the host.
    const input = x.data.slice();
    for (let i = 0; i < n; i++) y.data[i] = Math.imul(y.data[i], 3) + input[i] + a;
    const chain = kernel
      .in(a)
      .in(x.data.buffer === y.data.buffer ? input : x.buffer)
      .inout(y.buffer);
    return chain[how % 2 ? 'run1d' : 'run1dAsync'](n, 8, options);
  },
  loop(x, y, [, , a], _, world) {
    for (let step = 0; step < 2; step++) STEPS.launch(x, y, [N, 1, a], undefined, world);
  },
  async sync({ buffer, data, host }, _, [direction], options) {
    if (!host) return;
    await (direction % 2 ? buffer.copyToHostAsync(options) : buffer.copyToDeviceAsync(options));
    if (direction % 2) host.set(data);
    else data.set(host);
    expect([buffer.host, buffer.isDeviceDirty()]).toEqual([host, false]);
  },
  map({ buffer, data }, _, [at]) {
    expect(buffer.map((view) => ++view[at % data.length])).toBe(++data[at % data.length]);
  },
  read({ buffer, data }, _, [at], options) {
    const expected = data.slice(at % data.length);
    if (at % 2)
      return buffer.readAsync(at % data.length, undefined, options).then((actual) => expect(actual).toEqual(expected));
    expect(buffer.read(at % data.length)).toEqual(expected);
  },
  subBuffer({ buffer, data, host }, _, [at, count], __, { views }) {
    const start = 32 * (at % Math.ceil(data.length / 32));
    const end = Math.min(data.length, start + count + 1);
    views.push({
      buffer: buffer.subBuffer(start, end - start),
      data: data.subarray(start, end),
      host: host?.subarray(start, end),
    });
  },
  dispose(view, _, __, ___, { views }) {
    if (views.length === 1) return;
    views.splice(views.indexOf(view), 1);
    view.buffer.dispose();
    expectError(() => view.buffer.read(), 'DISPOSED');
  },
};

test('random sequences of operations agree with a plain JavaScript model', async () => {
  const small = fc.nat(N);
  const step = fc.tuple(
    fc.constantFrom(...Object.keys(STEPS), 'launch', 'loop', 'copy'),
    fc.nat(),
    fc.nat(),
    fc.tuple(small, small, small),
    fc.nat(2),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 50, size: 'max' }), fc.boolean(), async (steps, hasQueues) => {
      const cl = EasyCL.create();
      const queues = hasQueues ? [cl.queue, cl.newQueue(), cl.newQueue({ outOfOrder: true })] : [];
      const start = () => Int32Array.from(range(N));
      const views = [
        { buffer: cl.array(start()), data: start() },
        { buffer: cl.arrayInt(N), data: new Int32Array(N) },
        { buffer: cl.wrap(start()).copyToDevice(), data: start(), host: start() },
        { buffer: cl.buffer(Int32Array, N), data: new Int32Array(N) },
      ];
      const world = { views, kernel: cl.buildKernelFromString(SOURCE, 'mix') };
      const pending = [];
      for (const [name, first, second, numbers, queue] of steps) {
        const work = STEPS[name](
          views[first % views.length],
          views[second % views.length],
          numbers,
          { queue: queues[queue] },
          world,
        );
        // Only a wrapper's own array must be waited for; everything else stays in flight.
        if (name === 'sync') await work;
        else pending.push(work);
      }
      for (const { buffer, data } of views) expect(buffer.read()).toEqual(data);
      await Promise.all(pending);
      cl.dispose();
    }),
    { numRuns: driver === 'pocl' ? 200 : 80 },
  );
});
