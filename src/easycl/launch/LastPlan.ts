import { Launch } from '../../commands/Launch';
import type { KernelHandle } from '../../opencl/handles';
import { copyOfSizes } from './LaunchCall';
import type { LaunchLimits } from './LaunchLimits';
import { type LaunchPlan, type LaunchRequest, planLaunch } from './planLaunch';

/** Plans one kernel's launches. It keeps the last plan, because loops launch the same sizes again and again. */
export class LastPlan {
  private last: LaunchRequest | undefined;
  private known: LaunchPlan | undefined;
  /** One for each part of the plan, and those that earlier plans left over. */
  readonly launches: Launch[] = [];

  constructor(
    private readonly kernel: KernelHandle,
    readonly limits: LaunchLimits,
  ) {}

  plan(global: unknown, local: unknown, offset: unknown, roundUp: boolean | undefined): LaunchPlan {
    const { last } = this;
    if (
      last &&
      isSame(last.global, global) &&
      isSame(last.local, local) &&
      isSame(last.offset, offset) &&
      last.roundUp === roundUp
    )
      return this.known!;
    const request = { global: copyOfSizes(global), local: copyOfSizes(local), offset: copyOfSizes(offset), roundUp };
    const plan = planLaunch(this.limits, request);
    for (let at = 0; at < plan.parts.length; at++)
      (this.launches[at] ??= new Launch(this.kernel)).setSizes(plan.parts[at]!);
    this.last = request;
    return (this.known = plan);
  }
}

function isSame(kept: unknown, given: unknown): boolean {
  return kept === given || (Array.isArray(kept) && Array.isArray(given) && hasSameSizes(kept, given));
}

function hasSameSizes(kept: unknown[], given: unknown[]): boolean {
  for (let axis = 0; axis < kept.length; axis++) if (kept[axis] !== given[axis]) return false;
  return kept.length === given.length;
}
