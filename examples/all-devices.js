// Splits one job over every device.
import { EasyCL } from 'easycl';

const x = Float32Array.from({ length: 1001 }, (_, i) => i);
const y = new Float32Array(x.length);
const devices = EasyCL.devices();

await Promise.all(
  devices.map(async (device, part) => {
    const [start, end] = [part, part + 1].map((edge) => Math.round((edge * x.length) / devices.length));
    const cl = EasyCL.create({ device });
    const program = await cl.buildProgramAsync(new URL('../kernels/square.cl', import.meta.url));
    await program
      .kernel('square')
      .in(x.subarray(start, end))
      .out(y.subarray(start, end))
      .run1dAsync(end - start);
    console.log(`elements ${start} to ${end - 1} on ${device.name}`);
    cl.dispose();
  }),
);

console.log(`sum of squares: ${y.reduce((sum, value) => sum + value)}`);
