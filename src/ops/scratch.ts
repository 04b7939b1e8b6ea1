import type { EasyCL } from '../easycl/EasyCL';
import { elementOfScalar } from '../layout/elements';
import type { NumericType } from '../layout/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import { Region } from '../wrappers/storage/Region';
import { Storage } from '../wrappers/storage/Storage';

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
