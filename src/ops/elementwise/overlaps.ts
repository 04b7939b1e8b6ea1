import type { Argument } from '../../easycl/arguments/Argument';
import type { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { warnOnce } from '../../errors/warnOnce';
import type { Pass, PassValue } from '../common/Pass';

/**
 * Returns a function that makes overlapping device buffers behave like host arrays. A buffer that `body` only reads is
 * replaced by a copy, so that no element sees another's result. Two written buffers get a warning. `names` are the
 * user's parameters.
 */
export function overlapCopierFor(
  kernel: DeviceKernel,
  names: readonly string[],
  body: string,
): (pass: Pass, args: readonly Argument[]) => PassValue[] {
  const parameters = kernel.slots.map(({ parameter }) => parameter);
  const usedOnlyAtI = names.map(
    (name) => !new RegExp(`&\\s*${name}\\b|\\b${name}\\b(?!\\s*\\[\\s*i\\s*\\])`).test(body),
  );

  /**
   * Whether a write through the argument `writer`, for one `i`, can change what another `i` sees in the argument `at`.
   */
  const conflicts = (args: readonly Argument[], writer: number, at: number): boolean => {
    const [one, other] = [args[writer]!, args[at]!];
    if (writer === at || one.kind !== 'buffer' || other.kind !== 'buffer' || one.direction === 'in') return false;
    const [a, b] = [one.region, other.region];
    if (!a.overlaps(b)) return false;
    const sameElements = a.start === b.start && parameters[writer]!.size === parameters[at]!.size;
    return !(sameElements && usedOnlyAtI[writer] && usedOnlyAtI[at]);
  };

  return (pass, args) =>
    args.map((argument, at) => {
      const writer = args.findIndex((_, index) => conflicts(args, index, at));
      if (writer < 0 || argument.kind !== 'buffer') return argument;
      if (argument.direction === 'in') return pass.snapshot(argument.region, kernel.slots[at]!.where);
      const pair = `${names[Math.min(at, writer)]} and ${names[Math.max(at, writer)]}`;
      const message = `${kernel.description.name}: ${pair} overlap and both are written, so the result can depend on the order of the elements. Use separate buffers.`;
      warnOnce(message, message, 'EASYCL_ARGUMENTS');
      return argument;
    });
}
