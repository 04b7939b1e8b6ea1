import { allocateBytes } from '../../layout/bytes';
import { adviseHugePages } from '../../opencl/adviseHugePages';

/** Any run of this many bytes contains a whole huge page of 2 MiB. */
const LARGE = 4 * 2 ** 20;

/** `allocateBytes`, for memory that will be used throughout: with huge pages, its first use takes far fewer page faults. */
export function allocateLarge(length: number): Uint8Array {
  const bytes = allocateBytes(length);
  if (length >= LARGE) adviseHugePages(bytes);
  return bytes;
}
