import type { CLEvent } from '../../commands/CLEvent';
import { type CommandOptions, submit, submitAsync } from '../../commands/CLQueue';
import type { Executable } from '../build/Executable';
import type { DeviceKernel, KernelOwner } from './DeviceKernel';
import { type LaunchCall, needsOf, snapshotOf } from './LaunchCall';

type Call = LaunchCall & { options: CommandOptions | undefined };

/** Queues a launch, and waits for it if it has results for host arrays. */
export function runLaunch(owner: KernelOwner, kernel: DeviceKernel, call: Call): void {
  submit(owner, kernel.description.name, call.options, (submission) => kernel.launch(submission, owner, call));
}

/** Starts a launch without blocking. */
export function startLaunch(owner: KernelOwner, kernel: DeviceKernel, executable: Executable, given: Call): CLEvent {
  const call = snapshotOf(given);
  const needs = { ...needsOf(call.args), program: executable };
  const { name } = kernel.description;
  return submitAsync(owner, name, call.options, (submission) => kernel.launch(submission, owner, call), needs);
}
