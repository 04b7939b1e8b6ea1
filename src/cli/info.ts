// `easycl info`: builds a file, and prints each kernel's signature and limits.

import { Command } from 'commander';
import type { CLKernel } from 'easycl';
import { buildFile, type BuildFlags, deviceFlag, openDevice, withBuildFlags } from './buildFlags';
import { printRows } from './output';

function printKernel({ name, parameters, limits }: CLKernel): void {
  console.log(`\nkernel void ${name}(${parameters.map(({ declaration }) => declaration).join(', ')})`);
  const rows = {
    'Largest work-group size': limits.maxWorkGroupSize,
    ...(limits.requiredWorkGroupSize && { 'Required work-group size': limits.requiredWorkGroupSize.join(' x ') }),
    'Preferred multiple': limits.preferredMultiple,
    'Local memory': `${limits.localMemorySize} bytes`,
    'Private memory': `${limits.privateMemorySize} bytes`,
  };
  printRows(Object.entries(rows), '  ');
}

export function infoCommand(): Command {
  return withBuildFlags(new Command('info'))
    .description("Build a file, and show each kernel's signature and limits.")
    .argument('<file>', 'OpenCL C, or a template')
    .addOption(deviceFlag())
    .action((file: string, flags: BuildFlags & { device?: string }) => {
      const cl = openDevice(flags.device);
      const program = buildFile(cl, file, flags);
      if (program.buildLog) console.error(program.buildLog);
      console.log(`${file} on ${cl.device.name}${program.kernelNames.length > 0 ? '' : ': no kernels'}`);
      for (const name of program.kernelNames) printKernel(program.kernel(name));
    });
}
