// `easycl devices`: lists the platforms and devices.

import { Command } from 'commander';
import { type DeviceInfo, EasyCL } from 'easycl';
import { formatBytes, printRows } from './output';

/** All devices. If there are none, `EasyCL.create` throws the library's error, which says what to install. */
export function allDevices(): DeviceInfo[] {
  const devices = EasyCL.devices();
  if (devices.length === 0) EasyCL.create();
  return devices;
}

function printDevice(device: DeviceInfo): void {
  const { platform } = device;
  const yesNo = (value: boolean): string => (value ? 'yes' : 'no');
  if (device.indexInPlatform === 0) console.log(`Platform ${platform.index}: ${platform.name} (${platform.version})`);
  console.log(`  Device ${device.index}: ${device.name}`);
  const rows = {
    ...(device.server && { Server: device.server }),
    Type: device.type,
    'Index in platform': device.indexInPlatform,
    Vendor: device.vendor,
    Version: device.version,
    Driver: device.driverVersion,
    'Compute units': device.computeUnits,
    'Largest work-group': `${device.maxWorkGroupSize} (${device.maxWorkItemSizes.join(' x ')})`,
    'Global memory': formatBytes(device.globalMemorySize),
    'Largest allocation': formatBytes(device.maxAllocSize),
    'Local memory': formatBytes(device.localMemorySize),
    'Constant memory': formatBytes(device.maxConstantBufferSize),
    'Shares host memory': yesNo(device.sharesHostMemory),
    Double: yesNo(device.supportsDouble),
    Images: yesNo(device.supportsImages),
  };
  printRows(Object.entries(rows), '    ');
}

export function devicesCommand(): Command {
  return new Command('devices')
    .description('List platforms and devices, with their indexes and limits.')
    .option('--json', 'print an array of devices as JSON')
    .action(({ json }: { json?: boolean }) => {
      const devices = allDevices();
      if (json) console.log(JSON.stringify(devices, null, 2));
      else devices.forEach(printDevice);
    });
}
