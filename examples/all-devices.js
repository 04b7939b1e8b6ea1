// One launch over every device.
import { DeviceGroup, EasyCL } from 'easycl';

const group = DeviceGroup.create(EasyCL.devices());
const x = Float32Array.from({ length: 1001 }, (_, i) => i);
const y = new Float32Array(x.length);

group
  .buildKernel(new URL('../kernels/square.cl', import.meta.url), 'square')
  .in(x)
  .out(y)
  .run1d(x.length);

for (const { device } of group.members) console.log(`on ${device.name}`);
console.log(`sum of squares: ${y.reduce((sum, value) => sum + value)}`);
group.dispose();
