import type { Assumptions } from '../../source/analysis/assumptions';
import { publishFinding } from '../../source/text/published';
import { CLImage } from '../../wrappers/CLImage';
import type { Argument, Slot } from '../arguments/Argument';
import type { LaunchPart } from './LaunchPart';

/** The suffixes of `read_image` and `write_image` that are valid for each colour type. */
const SUFFIXES = { float4: ['f', 'h'], int4: ['i'], uint4: ['ui'] };

function channelTypesFor(imageFunction: string): string {
  if (imageFunction.endsWith('ui')) return 'uint';
  return imageFunction.endsWith('i') ? 'int' : 'unorm, snorm or float';
}

/**
 * Reports two mistakes to `easycl check`: the kernel asks for an id on an axis that the launch does not have, or calls
 * an image function that is undefined for the image's format.
 */
export function publishMismatches(
  kernel: string,
  { ids, images }: Assumptions,
  { global }: LaunchPart,
  slots: readonly Slot[],
  args: readonly Argument[],
): void {
  const missing = ids.filter(({ axis }) => axis >= global.length && axis < 3).sort((a, b) => b.axis - a.axis)[0];
  if (missing) {
    const { name, axis, place } = missing;
    const sizes = ['width', 'height', 'depth'].slice(0, axis + 1).join(', ');
    const message =
      `${kernel}: ${place} uses ${name}(${axis}), which is always 0 in this ${global.length}D launch. ` +
      `Give the sizes as one array, run([${sizes}]), with 1 for an axis that is not needed.`;
    publishFinding({ kind: 'axis', place, message });
  }
  args.forEach((argument, index) => {
    if (argument.kind !== 'object' || !(argument.object instanceof CLImage)) return;
    const { format, colorType } = argument.object;
    for (const verb of ['read_image', 'write_image']) {
      const calls = images.filter(({ parameter, name }) => parameter === index && name.startsWith(verb));
      const validNames = SUFFIXES[colorType].map((suffix) => verb + suffix);
      // A kernel that also calls the right function may choose between them by the image's format.
      if (calls.some(({ name }) => validNames.includes(name))) continue;
      for (const { name, place } of calls) {
        const formats = channelTypesFor(name);
        const message =
          `${slots[index]!.where}: ${place} calls ${name}, which is undefined for the format ${format}. ` +
          `Use ${validNames[0]!}, or an image with ${formats} channels.`;
        publishFinding({ kind: 'image', place, message });
      }
    }
  });
}
