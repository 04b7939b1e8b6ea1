import type { Context, ContextOwner } from '../commands/Context';
import { checkChoice, checkOptions } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { api } from '../opencl/api';
import type { SamplerHandle } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { create } from '../opencl/status';
import { DeviceObject } from './DeviceObject';

/** In the order of their numbers in OpenCL. */
const ADDRESSING = ['none', 'clampToEdge', 'clamp', 'repeat', 'mirroredRepeat'] as const;
const FILTERS = ['nearest', 'linear'] as const;
const [FIRST_ADDRESSING, FIRST_FILTER] = [0x1130, 0x1140];

export interface SamplerOptions {
  /** Whether coordinates run from 0 to 1, and not over pixels. */
  readonly normalized?: boolean;
  /** What lies outside the image: `clampToEdge` unless given. The two that repeat need `normalized`. */
  readonly addressing?: (typeof ADDRESSING)[number];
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

/** How a kernel reads an image. */
export class CLSampler extends DeviceObject {
  readonly #settings: string[];

  /** @internal */
  constructor(owner: ContextOwner, options: SamplerOptions) {
    const { context } = owner;
    checkImageSupport(context);
    checkOptions('sampler', options, ['normalized', 'addressing', 'filter']);
    const { normalized = false, addressing = 'clampToEdge', filter = 'nearest' } = options;
    const mode = FIRST_ADDRESSING + ADDRESSING.indexOf(checkChoice('addressing', addressing, ADDRESSING));
    const filtering = FIRST_FILTER + FILTERS.indexOf(checkChoice('filter', filter, FILTERS));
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
    return shown('CLSampler', ...this.#settings, this.isDisposed && 'disposed');
  }
}
