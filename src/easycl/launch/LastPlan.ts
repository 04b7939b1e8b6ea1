import { Launch, type LaunchPart } from '../../commands/Launch';
import type { KernelHandle } from '../../opencl/handles';
import { copyOfSizes } from './LaunchCall';
import type { LaunchLimits } from './LaunchLimits';
import { type LaunchRequest, planLaunch } from './planLaunch';

export interface ReadyPlan {
  readonly shape: LaunchPart;
  readonly launches: readonly Launch[];
}

/** Plans one kernel's launches. It keeps the last plan, because loops launch the same sizes again and again. */
export class LastPlan {
  private last: LaunchRequest | undefined;
  private ready: ReadyPlan | undefined;

  constructor(
    private readonly kernel: KernelHandle,
    readonly limits: LaunchLimits,
  ) {}

  plan(global: unknown, local: unknown, offset: unknown, roundUp: boolean | undefined): ReadyPlan {
    const { last } = this;
    if (
      last &&
      isSame(last.global, global) &&
      isSame(last.local, local) &&
      isSame(last.offset, offset) &&
      last.roundUp === roundUp
    )
      return this.ready!;
    const request = { global: copyOfSizes(global), local: copyOfSizes(local), offset: copyOfSizes(offset), roundUp };
    const { shape, parts } = planLaunch(this.limits, request);
    this.last = request;
    return (this.ready = { shape, launches: parts.map((part) => new Launch(this.kernel, part)) });
  }
}

function isSame(kept: unknown, given: unknown): boolean {
  return kept === given || (Array.isArray(kept) && Array.isArray(given) && hasSameSizes(kept, given));
}

function hasSameSizes(kept: unknown[], given: unknown[]): boolean {
  for (let axis = 0; axis < kept.length; axis++) if (kept[axis] !== given[axis]) return false;
  return kept.length === given.length;
}
