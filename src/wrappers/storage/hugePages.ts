import { allocateBytes } from '../../layout/bytes';
import { adviseHugePages } from '../../opencl/adviseHugePages';

/** Any range of this many bytes contains a whole, aligned huge page of 2 MiB. */
const MIN_HUGE_PAGE_BYTES = 4 * 2 ** 20;

/** Like `allocateBytes`, for memory that will all be used. Large arrays ask for huge pages, to save page faults. */
export function allocateLarge(length: number): Uint8Array {
  const bytes = allocateBytes(length);
  if (length >= MIN_HUGE_PAGE_BYTES) adviseHugePages(bytes);
  return bytes;
}
