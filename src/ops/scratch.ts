import type { EasyCL } from '../easycl/EasyCL';
import type { NumericType } from '../source/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import { elementOfScalar } from '../wrappers/elements';
import { Region } from '../wrappers/Region';
import { Storage } from '../wrappers/Storage';

/** Runs `use` with a device buffer for `length` values of `type`. Commands that it queues may outlast it. */
export function withScratch<R>(cl: EasyCL, type: NumericType, length: number, use: (buffer: CLBuffer) => R): R {
  const storage = new Storage(cl.context, elementOfScalar(type.scalar), length * type.size, { name: 'block totals' });
  const buffer = new CLBuffer(new Region(cl, storage));
  try {
    return use(buffer);
  } finally {
    buffer.dispose();
  }
}
