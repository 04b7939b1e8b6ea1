import { invalid } from '../errors/checks';
import { uint8ViewOf } from '../layout/bytes';
import { hostDataOf } from '../layout/elements';
import { isList } from '../layout/scalars';
import { CLBuffer } from '../wrappers/CLBuffer';
import { CLWrapper } from '../wrappers/CLWrapper';
import type { TuneOptions } from './types';

/** The user's data during tuning: saving it, and putting it back. */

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
    const rows = values.filter(isList).map(save);
    return () => {
      Object.assign(data, values);
      for (const put of rows) put();
    };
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
