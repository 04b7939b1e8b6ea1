import { uint8ViewOf } from '../../layout/bytes';
import { CLImage } from '../../wrappers/CLImage';
import type { Argument, Slot } from '../arguments/Argument';

/** What the arguments say of a problem's size: their lengths, and every value that is not floating-point. */
export function argumentFacts(slots: readonly Slot[], args: readonly Argument[], byteLengths: Float64Array): unknown[] {
  return args.map((argument, index) => {
    if (argument.kind === 'object') return argument.object instanceof CLImage ? argument.object.size : null;
    if (argument.kind !== 'scalar' && argument.kind !== 'bytes') return byteLengths[index];
    if (slots[index]!.numeric?.scalar.kind === 'float') return null;
    return argument.kind === 'scalar' ? argument.value : uint8ViewOf(argument.bytes).join();
  });
}
