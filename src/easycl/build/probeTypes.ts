import type { Context } from '../../commands/Context';
import { Launch } from '../../commands/Launch';
import { api } from '../../opencl/api';
import { slowDriverCall } from '../../opencl/buildThread';
import { MEM } from '../../opencl/constants';
import { createQueue, releaseQueue } from '../../opencl/contexts';
import type { ProgramHandle } from '../../opencl/handles';
import { setHandleArgument } from '../../opencl/kernelArguments';
import { createKernel } from '../../opencl/kernels';
import { waitForSenders } from '../../opencl/senders';
import type { Steps } from '../../opencl/slowCalls';
import { check, create } from '../../opencl/status';
import { PROBE_FIELDS, PROBE_KERNEL, type ProbedType, probeSource, readProbe } from '../../source/analysis/probe';
import { BuildError } from './BuildError';

/** Builds the program again with `probe` appended. */
export type ProbeBuilder = (probe: string) => Steps<ProgramHandle>;

/** Runs on a queue of its own, so that it neither waits for the user's work nor shows in their profile. */
function* runProbe(context: Context, program: ProgramHandle, count: number): Steps<Uint32Array> {
  const answers = new Uint32Array(new SharedArrayBuffer(count * PROBE_FIELDS * 4));
  const undo: (() => unknown)[] = [() => context.releases.program(program)];
  try {
    const kernel = createKernel(program, PROBE_KERNEL);
    undo.push(() => context.releases.kernel(kernel));
    const buffer = create('clCreateBuffer', (status) =>
      api.clCreateBuffer(context.handle, MEM.WRITE_ONLY, answers.byteLength, null, status),
    );
    undo.push(() => context.releases.memory(buffer));
    const queue = createQueue(context, 0);
    undo.push(
      () => releaseQueue(context, queue, 0),
      () => api.clFinish(queue),
    );
    setHandleArgument(kernel, 0, buffer);
    const launch = new Launch(kernel).setSizes({ global: [1], local: [1], offset: [0] });
    const status = launch.issue(queue, 0, null, null);
    waitForSenders();
    check(launch.call, status);
    const read = slowDriverCall('clEnqueueReadBuffer', queue, buffer, 1, 0, answers.byteLength, answers, 0, null, null);
    check('clEnqueueReadBuffer', yield* read);
    return answers;
  } finally {
    for (const step of undo.reverse()) step();
  }
}

/** Asks the compiler what each name stands for. A name that it cannot measure, such as an opaque struct, is left out. */
export function* probeTypes(
  context: Context,
  names: readonly string[],
  build: ProbeBuilder,
): Steps<Map<string, ProbedType>> {
  if (names.length === 0) return new Map();
  let program: ProgramHandle;
  try {
    program = yield* build(probeSource(names));
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    if (names.length === 1) return new Map();
    const first = yield* probeTypes(context, names.slice(0, names.length / 2), build);
    return new Map([...first, ...(yield* probeTypes(context, names.slice(names.length / 2), build))]);
  }
  const answers = yield* runProbe(context, program, names.length);
  return new Map(names.map((name, index) => [name, readProbe(answers, index)]));
}
