import type { Context } from '../../commands/Context';
import { uint8ViewOf } from '../../layout/bytes';
import { CLImage } from '../../wrappers/CLImage';
import type { Argument, Slot } from '../arguments/Argument';

/** In a rehearsal, launches are checked and described, and are not queued. The tuner tells problems apart by them. */

type Listener = (description: unknown) => void;
const rehearsals = new WeakMap<Context, Listener | undefined>();

/** Starts a rehearsal, or with no `listener`, ends it. */
export const setRehearsal = (context: Context, listener?: Listener): void => void rehearsals.set(context, listener);

export const rehearsalIn = (context: Context): Listener | undefined => rehearsals.get(context);

/** What the arguments say of a problem's size: their lengths, and every value that is not floating-point. */
export function argumentFacts(slots: readonly Slot[], args: readonly Argument[], byteLengths: Float64Array): unknown[] {
  return args.map((argument, index) => {
    if (argument.kind === 'object') return argument.object instanceof CLImage ? argument.object.size : null;
    if (argument.kind !== 'scalar' && argument.kind !== 'bytes') return byteLengths[index];
    if (slots[index]!.numeric?.scalar.kind === 'float') return null;
    return argument.kind === 'scalar' ? argument.value : uint8ViewOf(argument.bytes).join();
  });
}
