import { writeFileSync } from 'node:fs';
import { EasyCL } from 'easycl';
import { allDevices } from '../devices';
import { openDevice } from '../buildFlags';
import { NotSupported } from './compare';
import {
  checkArguments,
  checkAsync,
  checkCache,
  checkDouble,
  checkImages,
  checkLaunches,
  checkLengths,
  checkLong,
  checkOperations,
  checkQueues,
} from './kernelChecks';
import { checkBandwidth, checkLaunchTime } from './speedChecks';

export interface Outcome {
  readonly status: 'ok' | 'not supported' | 'failed' | 'crashed' | 'timed out';
  readonly detail: string;
}

/** The checks, by name. Each throws if a result is wrong, and may return measurements as a string for the report. */
export const CHECKS: Record<string, (cl: EasyCL) => unknown> = {
  launches: checkLaunches,
  arguments: checkArguments,
  long: checkLong,
  double: checkDouble,
  images: checkImages,
  lengths: checkLengths,
  cache: checkCache,
  'cpu-operations': (cl) => checkOperations(cl, 'cpu'),
  'gpu-operations': (cl) => checkOperations(cl, 'gpu'),
  async: checkAsync,
  queues: checkQueues,
  bandwidth: checkBandwidth,
  'launch-time': checkLaunchTime,
};

/** The name under which a child process lists the devices, since a driver can crash there too. Its `detail` is JSON. */
export const LIST_DEVICES = 'list';

function listDevices(choice: string | undefined): string {
  return JSON.stringify(
    (choice === undefined ? allDevices() : [openDevice(choice).device]).map(
      ({ index, name, type, vendor, version, driverVersion, platform }) => ({
        index,
        name,
        type,
        vendor,
        version,
        driverVersion,
        platform: `${platform.name} (${platform.version})`,
      }),
    ),
  );
}

/**
 * Runs one check, in the child process. The outcome goes to `file`, because drivers print to both stdout and stderr.
 */
export async function performCheck(file: string, name: string, device: string | undefined): Promise<void> {
  let outcome: Outcome;
  try {
    const detail = await (name === LIST_DEVICES
      ? listDevices(device)
      : CHECKS[name]!(EasyCL.create({ device: Number(device) })));
    outcome = { status: 'ok', detail: typeof detail === 'string' ? detail : '' };
  } catch (error) {
    const detail = error instanceof Error ? error.message : String(error);
    outcome = { status: error instanceof NotSupported ? 'not supported' : 'failed', detail };
  }
  writeFileSync(file, JSON.stringify(outcome));
}
