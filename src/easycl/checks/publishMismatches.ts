import type { Assumptions } from '../../source/analysis/assumptions';
import { publishFinding } from '../../source/text/published';
import { CLImage } from '../../wrappers/CLImage';
import type { Argument, Slot } from '../arguments/Argument';
import type { LaunchPart } from './LaunchPart';

/** The endings of the image functions that fit each type of colour. */
const SUFFIXES = { float4: ['f', 'h'], int4: ['i'], uint4: ['ui'] };

/** Tells `easycl check` where a launch lacks an axis that the kernel uses, or has an image of a format that it cannot use. */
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
      const fitting = SUFFIXES[colorType].map((suffix) => verb + suffix);
      // A kernel that also has the right call may choose by the format.
      if (calls.some(({ name }) => fitting.includes(name))) continue;
      for (const { name, place } of calls) {
        const formats = name.endsWith('ui') ? 'uint' : name.endsWith('i') ? 'int' : 'unorm, snorm or float';
        const message =
          `${slots[index]!.where}: ${place} calls ${name}, which is undefined for the format ${format}. ` +
          `Use ${fitting[0]!}, or an image with ${formats} channels.`;
        publishFinding({ kind: 'image', place, message });
      }
    }
  });
}
