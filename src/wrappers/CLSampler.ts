import type { Context, ContextOwner } from '../commands/Context';
import { checkChoice, checkOptions } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import { api } from '../opencl/api';
import type { SamplerHandle } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { create } from '../opencl/status';
import { DeviceObject } from './DeviceObject';

/** In the order of their `CL_ADDRESS_*` and `CL_FILTER_*` constants. */
const ADDRESSING = ['none', 'clampToEdge', 'clamp', 'repeat', 'mirroredRepeat'] as const;
/** How a sampler reads between pixels. */
const FILTERS = ['nearest', 'linear'] as const;
const CL_ADDRESS_NONE = 0x1130;
const CL_FILTER_NEAREST = 0x1140;

/** Options for `cl.sampler()`. */
export interface SamplerOptions {
  /** Whether coordinates run from 0 to 1 across the image, instead of counting pixels. The default is false. */
  readonly normalized?: boolean;
  /**
   * What a read outside the image gives: the nearest edge pixel (`clampToEdge`, the default), the border colour
   * (`clamp`), a tiled image (`repeat` and `mirroredRepeat`, which need `normalized`), or an undefined value (`none`).
   */
  readonly addressing?: (typeof ADDRESSING)[number];
  /** Whether a read takes the nearest pixel (`nearest`, the default) or interpolates between pixels (`linear`). */
  readonly filter?: (typeof FILTERS)[number];
}

class Sampler extends Resource {
  constructor(
    context: Context,
    readonly handle: SamplerHandle,
  ) {
    super(context.resources);
  }

  protected free(): void {
    api.clReleaseSampler(this.handle);
  }
}

/** @internal */
export function checkImageSupport(context: Context): void {
  context.assertOpen();
  if (!context.device.supportsImages)
    throw new EasyCLError('UNSUPPORTED', `${context.device.name} has no images. Use buffers.`);
}

/**
 * Says how a kernel reads an image: the kind of coordinates, the filtering, and what lies outside the edges. Create one
 * with `cl.sampler()`, and pass it with `in()` for a `sampler_t` parameter.
 */
export class CLSampler extends DeviceObject {
  readonly #settings: string[];

  /** @internal */
  constructor(owner: ContextOwner, options: SamplerOptions) {
    const { context } = owner;
    checkImageSupport(context);
    checkOptions('sampler', options, ['normalized', 'addressing', 'filter']);
    const { normalized = false, addressing = 'clampToEdge', filter = 'nearest' } = options;
    const mode = CL_ADDRESS_NONE + ADDRESSING.indexOf(checkChoice('addressing', addressing, ADDRESSING));
    const filtering = CL_FILTER_NEAREST + FILTERS.indexOf(checkChoice('filter', filter, FILTERS));
    if (!normalized && (addressing === 'repeat' || addressing === 'mirroredRepeat')) {
      throw new EasyCLError('INVALID_VALUE', `sampler: OpenCL defines ${addressing} only with normalized: true.`);
    }
    const handle = create('clCreateSampler', (status) =>
      api.clCreateSampler(context.handle, normalized ? 1 : 0, mode, filtering, status),
    );
    super(owner, new Sampler(context, handle), 'sampler');
    this.#settings = [filter, addressing, ...(normalized ? ['normalized'] : [])];
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('CLSampler', ...this.#settings, this.isDisposed && 'disposed');
  }
}
