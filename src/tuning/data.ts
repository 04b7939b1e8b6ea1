import { invalid } from '../errors/checks';
import { uint8ViewOf } from '../layout/bytes';
import { hostDataOf } from '../layout/elements';
import { isList } from '../layout/scalars';
import { CLBuffer } from '../wrappers/CLBuffer';
import { CLWrapper } from '../wrappers/CLWrapper';
import type { TuneOptions } from './types';

/** The user's data during tuning: saving it, putting it back, and comparing it with the reference. */

const bytesOf = (array: unknown): Uint8Array => uint8ViewOf(hostDataOf('tune', array)!.bytes);

function saveWrapper(wrapper: CLWrapper): () => void {
  const restoreHost = save(wrapper.host);
  const onDevice = wrapper.isOnDevice() ? wrapper.read() : undefined;
  const isInStep =
    onDevice && !wrapper.isDeviceDirty() && Buffer.compare(bytesOf(onDevice), bytesOf(wrapper.host)) === 0;
  return () => {
    restoreHost();
    if (isInStep) wrapper.copyToDevice();
    else if (onDevice) wrapper.write(onDevice);
    else if (wrapper.region.isWhole) wrapper.deleteFromDevice();
  };
}

/** Returns what puts the data back as it is now. */
function save(data: unknown): () => void {
  if (data instanceof CLWrapper) return saveWrapper(data as CLWrapper);
  if (data instanceof CLBuffer) {
    const values = (data as CLBuffer).read();
    return () => data.write(values);
  }
  if (Array.isArray(data)) {
    const values = [...(data as unknown[])];
    return () => void Object.assign(data, values);
  }
  if (!hostDataOf('tune', data)) throw invalid('tune: each of outputs and restore', 'an array or a buffer', data);
  const bytes = bytesOf(data).slice();
  return () => bytesOf(data).set(bytes);
}

/** Returns what puts back all that the launch changes. */
export function saveAll({ outputs, restore = [] }: TuneOptions): () => void {
  const restorers = [...outputs, ...restore].map(save);
  return () => restorers.forEach((put) => put());
}

function valuesOf(output: unknown): ArrayLike<number | bigint> {
  let values = output;
  if (output instanceof CLWrapper && !output.isOnDevice()) values = output.host;
  else if (output instanceof CLBuffer) values = output.read();
  if (!isList(values)) throw invalid('tune: each output', 'an array or a buffer of numbers', values);
  return values as ArrayLike<number | bigint>;
}

/** The first place where the outputs differ from the reference, or undefined. */
export function firstDifference(
  outputs: readonly unknown[],
  reference: readonly ArrayLike<number | bigint>[],
  tolerance: number,
): string | undefined {
  for (const [index, output] of outputs.entries()) {
    const [actual, expected] = [valuesOf(output), reference[index]];
    if (expected?.length !== actual.length)
      throw invalid(`tune: reference ${index}`, `an array of ${actual.length}, like its output`, expected);
    const allowed =
      hostDataOf('tune', actual)?.element.scalar?.kind === 'float' || Array.isArray(actual) ? tolerance : 0;
    for (let at = 0; at < actual.length; at++) {
      const [got, wanted] = [actual[at]!, expected[at]!];
      if (got == wanted || Object.is(got, wanted)) continue;
      const error = Math.abs(Number(got) - Number(wanted)) / Math.max(1, Math.abs(Number(wanted)));
      // Written so that NaN counts as too large.
      if (allowed === 0 || !(error <= allowed)) return `output ${index}, element ${at}: got ${got}, expected ${wanted}`;
    }
  }
  return undefined;
}
