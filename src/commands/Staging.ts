import { api } from '../opencl/api';
import { MAP, MEM } from '../opencl/constants';
import { createQueue } from '../opencl/contexts';
import { canRevokeViews, detach, externalView } from '../opencl/externalView';
import type { QueueHandle } from '../opencl/handles';
import { Cleanup, type Resource } from '../opencl/Resource';
import { create, DriverError } from '../opencl/status';
import type { Context } from './Context';
import { IdlePool } from './IdlePool';

const SMALLEST_BLOCK = 4096;
const MAX_IDLE_BYTES = 256 * 2 ** 20;

/** Host memory that the driver allocated, and so can move without blocking. */
interface Block {
  readonly byteLength: number;
  readonly bytes: Uint8Array;
  readonly resource: Resource;
}

const stagings = new WeakMap<Context, Staging>();

/** One context's blocks, for asynchronous transfers on a driver that blocks on ordinary memory. */
export class Staging {
  private readonly idle = new IdlePool<Block>(Infinity, MAX_IDLE_BYTES, ({ resource }) => resource.release());
  /** Mapping waits for its queue, so it has one with no other work. */
  private readonly queue: QueueHandle;

  /** A block of at least `byteLength`, or undefined if there is none to be had: the transfer then blocks. */
  static take(context: Context, byteLength: number): Block | undefined {
    try {
      if (!canRevokeViews()) return undefined;
      if (!stagings.has(context)) stagings.set(context, new Staging(context));
      return stagings.get(context)!.take(Math.max(SMALLEST_BLOCK, 2 ** Math.ceil(Math.log2(byteLength))));
    } catch (error) {
      if (error instanceof DriverError) return undefined;
      throw error;
    }
  }

  static giveBack(context: Context, block: Block): void {
    stagings.get(context)!.idle.give(block);
  }

  private constructor(private readonly context: Context) {
    const queue = createQueue(context, 0);
    this.queue = queue;
    new Cleanup(context.resources, () => {
      api.clFinish(queue);
      api.clReleaseCommandQueue(queue);
    });
    context.idlePools.push(this.idle);
  }

  private take(size: number): Block {
    const { context, queue, idle } = this;
    const spare = idle.take(size);
    if (spare) return spare;
    const handle = create('clCreateBuffer', (status) =>
      api.clCreateBuffer(context.handle, MEM.READ_WRITE | MEM.ALLOC_HOST_PTR, size, null, status),
    );
    try {
      const address = create('clEnqueueMapBuffer', (status) =>
        api.clEnqueueMapBuffer(queue, handle, 1, MAP.READ | MAP.WRITE, 0, size, 0, null, null, status),
      );
      const view = externalView(address, size);
      const resource = new Cleanup(context.resources, () => {
        detach(view);
        api.clEnqueueUnmapMemObject(queue, handle, address, 0, null, null);
        api.clFlush(queue);
        api.clReleaseMemObject(handle);
      });
      return { byteLength: size, bytes: new Uint8Array(view), resource };
    } catch (error) {
      api.clReleaseMemObject(handle);
      throw error;
    }
  }
}
