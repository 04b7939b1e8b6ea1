// Saves the user's arrays and buffers before tuning, so that every run starts from the same data.

import { invalid } from '../errors/checks';
import { uint8ViewOf } from '../layout/bytes';
import { hostDataOf } from '../layout/elements';
import { isList } from '../layout/scalars';
import { CLBuffer } from '../wrappers/CLBuffer';
import { CLWrapper } from '../wrappers/CLWrapper';
import type { TuneOptions } from './types';

const bytesOf = (array: unknown): Uint8Array => uint8ViewOf(hostDataOf('tune', array)!.bytes);

function snapshotWrapper(wrapper: CLWrapper): () => void {
  const restoreHost = snapshot(wrapper.host);
  const onDevice = wrapper.isOnDevice() ? wrapper.read() : undefined;
  const isInSync =
    onDevice && !wrapper.isDeviceDirty() && Buffer.compare(bytesOf(onDevice), bytesOf(wrapper.host)) === 0;
  return () => {
    restoreHost();
    if (isInSync) wrapper.copyToDevice();
    else if (onDevice) wrapper.write(onDevice);
    else if (wrapper.region.isWhole) wrapper.deleteFromDevice();
  };
}

/** Returns a function that puts `data` back as it is now. */
function snapshot(data: unknown): () => void {
  if (data instanceof CLWrapper) return snapshotWrapper(data as CLWrapper);
  if (data instanceof CLBuffer) {
    const values = (data as CLBuffer).read();
    return () => data.write(values);
  }
  if (Array.isArray(data)) {
    const values = [...(data as unknown[])];
    const rowRestorers = values.filter(isList).map(snapshot);
    return () => {
      Object.assign(data, values);
      for (const restoreOne of rowRestorers) restoreOne();
    };
  }
  if (!hostDataOf('tune', data)) throw invalid('tune: each of outputs and restore', 'an array or a buffer', data);
  const bytes = bytesOf(data).slice();
  return () => bytesOf(data).set(bytes);
}

/** Returns a function that puts everything in `outputs` and `restore` back as it is now. */
export function snapshotAll({ outputs, restore = [] }: TuneOptions): () => void {
  const restorers = [...outputs, ...restore].map(snapshot);
  return () => restorers.forEach((restoreOne) => restoreOne());
}
