import { expect, test, vi } from 'vitest';
import { api } from '../../src/opencl/api';
import { quirksOf } from '../../src/opencl/quirks';
import { driver, freshCL, range, run, SAXPY, spy } from '../support/helpers.js';
import { SLOW, SPIN } from '../support/spin.js';

test("totals are the sums of the device's own times, and a split launch counts once", () => {
  const cl = freshCL();
  const saxpy = cl.buildKernel(SAXPY, 'saxpy');
  const [x, y] = [cl.arrayFloat(100), cl.arrayFloat(100)];
  const launch = (options) => saxpy.in(1).in(x).inout(y).run1d(100, 64, options);
  launch();

  let sum = 0n;
  const getTime = api.clGetEventProfilingInfo;
  spy('clGetEventProfilingInfo').mockImplementation((event, moment, size, value, sizeOut) => {
    const status = getTime(event, moment, size, value, sizeOut);
    sum += ({ 0x1282: -1n, 0x1283: 1n }[moment] ?? 0n) * new BigUint64Array(value.buffer)[0];
    return status;
  });
  cl.setProfiling(true, { keep: 50 });
  for (let step = 0; step < 300; step++) launch(step < 10 ? { label: 'early' } : {});
  cl.setProfiling(false);
  launch();

  const { kernels, deviceTime, wallTime, overlapTime } = cl.profile.summary({ sortBy: 'name' });
  expect(kernels.map(({ file, name, label, count }) => [file, name, label, count])).toEqual([
    ['saxpy.cl', 'saxpy', undefined, 290],
    ['saxpy.cl', 'saxpy', 'early', 10],
  ]);
  const hasTimes = !quirksOf(cl.device).hasNoEventTimes;
  expect([deviceTime, overlapTime]).toEqual([hasTimes ? Number(sum) / 1e6 : 0, 0]);
  expect(kernels[0].total + kernels[1].total).toBeCloseTo(deviceTime, 6);
  expect(kernels[0].share + kernels[1].share).toBeCloseTo(hasTimes ? 1 : 0, 9);
  expect(kernels[0]).toMatchObject({
    mean: expect.closeTo(kernels[0].total / 290, 9),
    preferredMultiple: saxpy.limits.preferredMultiple,
  });
  const durations = cl.profile.durations('saxpy');
  expect([
    durations.length,
    durations.every((time) => time >= kernels[0].min && time <= kernels[0].max),
    wallTime > 0,
  ]).toEqual([50, true, true]);
});

test('transfers are counted by name and direction, and a map with its unmap once', () => {
  const cl = freshCL({ profiling: true });
  const x = cl
    .wrap(new Float32Array(256), { name: 'x' })
    .copyToDevice()
    .copyToDevice()
    .copyToHost()
    .fill([1, 2, 3], 0, 30);
  x.map(() => {});
  x.name = 'renamed';
  x.copyToHost();
  const rows = cl.profile.summary({ sortBy: 'name' }).transfers;
  expect(rows.map(({ name, kind, count, bytes }) => [name, kind, count, bytes])).toEqual([
    ['renamed', 'toHost', 1, 1024],
    ['x', 'fill', 1, 120],
    ['x', 'map', 1, 1024],
    ['x', 'toDevice', 2, 2048],
    ['x', 'toHost', 1, 1024],
  ]);
  for (const { bytes, total, gigabytesPerSecond } of rows)
    expect(gigabytesPerSecond).toBeCloseTo(total ? bytes / total / 1e6 : 0, 6);
});

test('builds and host sections are timed, on the same clock as the device, until a reset', async () => {
  const cl = freshCL({ profiling: true });
  cl.buildProgram(SPIN);
  const spin = cl.buildKernel(SPIN, 'spin');
  expect(await cl.profile.section('wait', () => new Promise((resolve) => setTimeout(resolve, 20, 'done')))).toBe(
    'done',
  );
  cl.profile.timeCheck('set-up');
  cl.profile.section('run', () => spin.in(SLOW).inout([0]).run1d(1));
  const { builds, sections } = cl.profile.summary();
  expect(builds).toMatchObject([{ name: 'spin.cl', count: 2, cacheHits: cl.cacheStats.hits }]);
  expect(sections.find(({ name }) => name === 'wait').total).toBeGreaterThan(15);
  expect(sections.map(({ name }) => name).sort()).toEqual(['run', 'set-up', 'wait']);
  const [section, kernel] = ['run', 'spin'].map((name) => cl.profile.events().find((event) => event.name === name));
  expect([kernel.start > section.start - 1, kernel.start < section.start + section.duration]).toEqual([true, true]);
  spin.in(1).inout(cl.array(Uint32Array, 1)).run1d(1);
  cl.profile.reset();
  expect([cl.profile.events(), cl.profile.summary().deviceTime]).toEqual([[], 0]);
});

test('each queue has a track, their overlap is measured, and the profile outlives its EasyCL', () => {
  const cl = freshCL({ profiling: true });
  const spin = cl.buildKernel(SPIN, 'spin');
  const states = range(2, () => cl.wrap(Uint32Array.of(0)).copyToDevice());
  [cl.queue, cl.newQueue({ name: 'side' })].forEach((queue, at) =>
    spin
      .in(SLOW * 5)
      .inout(states[at])
      .run1d(1, { queue }),
  );
  cl.dispose();
  const [a, b] = cl.profile.events().filter(({ kind }) => kind === 'kernel');
  const shared = Math.max(0, Math.min(a.start + a.duration, b.start + b.duration) - b.start);
  expect(cl.profile.summary().overlapTime).toBeCloseTo(shared, 4);
  if (driver === 'oclgrind') expect(shared).toBeCloseTo(0, 4);
  const { traceEvents } = JSON.parse(cl.profile.toChromeTrace());
  const tracks = traceEvents.filter(({ name }) => name === 'thread_name').map(({ args }) => args.name);
  expect(
    traceEvents
      .filter(({ cat }) => cat === 'kernel')
      .map(({ tid }) => tracks[tid])
      .sort(),
  ).toEqual(['default', 'side']);
});

test('dumpProfiling prints tables, or how to turn profiling on', () => {
  const log = vi.spyOn(console, 'log').mockReturnValue();
  const cl = freshCL();
  cl.dumpProfiling();
  cl.setProfiling(true);
  cl.buildKernel(SAXPY, 'saxpy')
    .in(1)
    .in([1])
    .inout(cl.wrap(Float32Array.of(1), { name: 'y' }).copyToDevice())
    .run1d(1);
  cl.dumpProfiling();
  expect(log.mock.calls.flat()).toEqual([
    expect.stringContaining('setProfiling(true)'),
    expect.stringMatching(/Wall time[^]*saxpy +saxpy.cl +1 [^]*y +to device +1 +4 [^]*Cache hits/),
  ]);
});

test('EASYCL_PROFILE reports on an unchanged script at exit', async () => {
  const { stdout, stderr } = await run(process.execPath, ['examples/quickstart.js'], { env: { EASYCL_PROFILE: '1' } });
  const share = quirksOf(freshCL().device).hasNoEventTimes ? '0.0%' : '100.0%';
  expect([stdout, stderr]).toEqual(['1 4 9 16 25\n', expect.stringMatching(`square +square.cl +1 .* ${share}`)]);
});
