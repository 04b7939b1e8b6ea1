import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Ledger } from '../../scripts/ledger.js';
import { EasyCL, EasyCLError, MemoryCache } from '../../src/index';
import { api } from '../../src/opencl/api';
import { SIGNATURES } from '../../src/opencl/signatures';
import { driver, loosestQueue, range, scratch } from '../support/helpers.js';

const INVALID_VALUE = -30;
const SOURCE =
  'struct S { float a; }; kernel void other(struct S s) {} kernel void k(float a, global const float *x, global float *y) { y[get_global_id(0)] += a * x[0]; }';
const file = join(scratch({ 'k.cl': SOURCE }), 'k.cl');
const warm = new MemoryCache();

/** Each takes an EasyCL, and gives a result that must be 7. */
const JOBS = {
  build: (cl) => {
    const y = [1];
    cl.buildProgramFromBinary(cl.buildProgram(file, '-DA').getBinary()).kernel('k').in(2).in([3]).inout(y).run1d(1);
    return y[0];
  },
  link: (cl) => cl.link([cl.compileFromString('kernel void seven() {}')]).kernelNames[0].length + 2,
  memory: (cl) => {
    const start = cl.device.baseAlignment / 4;
    const [a, b] = [cl.array(new Float32Array(2 * start).fill(1)), cl.pinned(Float32Array, 2 * start)];
    const rect = { size: [1, 1], rowPitch: 8 };
    a.fill([1, 1, 1], 0, 63).copyTo(b);
    b.write([1]);
    b.writeRect([3], rect);
    b.copyRectTo(b, rect, { rowPitch: 8, origin: [0, 1] });
    b.migrate();
    cl.buildKernel(file, 'k')
      .in(2)
      .in(cl.importBuffer(b.getBuffer(), Float32Array))
      .inout(a.subBuffer(start, 1))
      .run1d(1);
    return a.map((view) => view[start]) + b.readRect(rect)[0] - b.read(0, 1)[0];
  },
  images: (cl) => {
    const [image, bytes] = [cl.image({ width: 2, format: 'rgba-uint8' }), cl.buffer(Uint8Array, 8)];
    cl.sampler();
    image.write(range(8)).copyToBuffer(bytes);
    image.fill([0, 0, 0, 0]).copyFromBuffer(bytes);
    return image.read()[7];
  },
  async: async (cl) => {
    cl.setProfiling(true);
    const [queue, y] = [loosestQueue(cl), Float32Array.of(1)];
    await cl.buildKernel(file, 'k').in(2).in([3]).inout(y).run1dAsync(1, { queue });
    await queue.barrier();
    await queue.marker();
    cl.finish();
    cl.profile.summary();
    return y[0];
  },
  platform: (cl) => {
    if (driver === 'pocl') cl.partition([1]);
    cl.unloadCompiler();
    return 7;
  },
};

/** A release has nobody to report to, a look-up cannot fail, and no driver here has a working built-in kernel. */
const EXEMPT = /^clRelease|ExtensionFunction|BuiltIn/;

test(
  'when any driver call fails, the error is typed, nothing leaks, and the next job runs',
  { timeout: 300_000 },
  async () => {
    vi.spyOn(process, 'emitWarning').mockReturnValue();
    const ledger = new Ledger();
    let [counts, fault] = [{}, undefined];
    for (const [name, [result]] of Object.entries(SIGNATURES)) {
      const real = ledger.watch(name, api[name]);
      api[name] = (...args) => {
        counts[name] = (counts[name] ?? 0) + 1;
        if (fault?.name !== name || fault.nth !== counts[name]) return real(...args);
        // A wait that reports failure has still waited: otherwise nothing could make the memory safe again.
        if (name === 'clFinish' || name === 'clWaitForEvents') real(...args);
        if (result === 'status') return INVALID_VALUE;
        args.at(-1)[0] = INVALID_VALUE;
        return 0;
      };
    }

    const failed = new Set();
    for (const [title, job] of Object.entries(JOBS)) {
      const attempt = async (planned) => {
        [counts, fault] = [{}, planned];
        let cl;
        const open = () => EasyCL.create({ cache: title === 'build' || title === 'link' ? false : warm });
        const outcome = await (async () => job((cl = open())))().catch((error) => error);
        const seen = { ...counts };
        fault = undefined;
        const context = `${title}, ${JSON.stringify(planned)}: ${outcome?.stack}`;
        expect(outcome === 7 || (planned && outcome instanceof EasyCLError), context).toBe(true);
        expect(await JOBS.images((cl ??= open())), context).toBe(7);
        cl.dispose();
        await vi.waitFor(() => expect(ledger.outstanding(), context).toEqual({}), { interval: 2 });
        return seen;
      };
      await attempt();
      for (const [name, count] of Object.entries(await attempt())) {
        // The others compile slowly, so there each function fails once. On Oclgrind its first and last three calls fail in every job.
        const calls = range(count, (n) => n + 1).filter((nth) =>
          driver === 'oclgrind' ? nth <= 3 || nth > count - 3 : nth === count && !failed.has(name),
        );
        if (EXEMPT.test(name)) continue;
        for (const nth of calls) await attempt({ name, nth });
        failed.add(name);
      }
    }
    const untried = Object.keys(SIGNATURES).filter((name) => !EXEMPT.test(name) && !failed.has(name));
    expect(untried).toEqual(driver === 'pocl' ? [] : ['clCreateSubDevices']);
  },
);
