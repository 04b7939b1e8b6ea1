import { Launch, type LaunchPart } from '../../commands/Launch';
import type { KernelHandle } from '../../opencl/handles';
import { type LaunchLimits, type LaunchRequest, planLaunch } from './planLaunch';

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
    private readonly limits: LaunchLimits,
  ) {}

  plan(request: LaunchRequest): ReadyPlan {
    const { global, local, offset, roundUp } = request;
    return this.known(global, local, offset, roundUp) ?? this.planAnew(request);
  }

  /** The last plan, if it was for these sizes. */
  known(global: unknown, local: unknown, offset?: unknown, roundUp?: boolean): ReadyPlan | undefined {
    const { last } = this;
    if (!last || !isSame(last.global, global) || !isSame(last.local, local)) return undefined;
    return isSame(last.offset, offset) && last.roundUp === roundUp ? this.ready : undefined;
  }

  private planAnew({ global, local, offset, roundUp }: LaunchRequest): ReadyPlan {
    const request = { global: copy(global), local: copy(local), offset: copy(offset), roundUp };
    const { shape, parts } = planLaunch(this.limits, request);
    this.last = request;
    return (this.ready = { shape, launches: parts.map((part) => new Launch(this.kernel, part)) });
  }
}

const copy = (sizes: unknown): unknown => (Array.isArray(sizes) ? [...(sizes as unknown[])] : sizes);

function isSame(kept: unknown, given: unknown): boolean {
  return kept === given || (Array.isArray(kept) && Array.isArray(given) && hasSameSizes(kept, given));
}

function hasSameSizes(kept: unknown[], given: unknown[]): boolean {
  for (let axis = 0; axis < kept.length; axis++) if (kept[axis] !== given[axis]) return false;
  return kept.length === given.length;
}
