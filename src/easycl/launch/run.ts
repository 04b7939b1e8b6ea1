import type { Call } from '../../commands/Call';
import type { CommandOptions } from '../../commands/CLQueue';
import type { DeviceWork } from '../../commands/completion';
import { type Request, runCall, startCall } from '../../commands/submit';
import type { Executable } from '../build/Executable';
import type { DeviceKernel, KernelOwner } from './DeviceKernel';
import { type LaunchCall, snapshotOf, usesOf } from './LaunchCall';

type Run = LaunchCall & { options: CommandOptions | undefined };

function requestFor(owner: KernelOwner, kernel: DeviceKernel, run: Run, programs?: Executable[]): Request {
  return {
    owner,
    name: kernel.description.name,
    options: run.options,
    uses: usesOf(owner, run.args, kernel.slots),
    programs,
    enqueueCommands: (submission) => kernel.launch(submission, owner, run),
  };
}

/** Queues a launch, and waits for it if it has host arrays. */
export function runLaunch(owner: KernelOwner, kernel: DeviceKernel, run: Run): void {
  runCall(requestFor(owner, kernel, run));
}

/** Starts a launch without blocking. */
export function startLaunch(
  owner: KernelOwner,
  kernel: DeviceKernel,
  executable: Executable,
  run: Run,
): Call<DeviceWork> {
  return startCall(requestFor(owner, kernel, snapshotOf(run), [executable]));
}
