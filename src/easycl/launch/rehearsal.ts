// A rehearsal is a dry run: each launch is planned and described to a listener, but not queued. The tuner uses the
// descriptions to tell one problem size from another.

import type { Context } from '../../commands/Context';
import { uint8ViewOf } from '../../layout/bytes';
import { CLImage } from '../../wrappers/CLImage';
import type { Argument, Slot } from '../arguments/Argument';

type Listener = (description: unknown) => void;
const rehearsals = new WeakMap<Context, Listener | undefined>();

/** Starts a rehearsal on `context`, or ends it if `listener` is left out. */
export const setRehearsal = (context: Context, listener?: Listener): void => void rehearsals.set(context, listener);

export const rehearsalIn = (context: Context): Listener | undefined => rehearsals.get(context);

/** The properties of the arguments that define a problem's size: their lengths, and all values except floats. */
export function problemSizeOf(slots: readonly Slot[], args: readonly Argument[], byteLengths: Float64Array): unknown[] {
  return args.map((argument, index) => {
    if (argument.kind === 'object') return argument.object instanceof CLImage ? argument.object.size : null;
    if (argument.kind !== 'scalar' && argument.kind !== 'bytes') return byteLengths[index];
    if (slots[index]!.numeric?.scalar.kind === 'float') return null;
    return argument.kind === 'scalar' ? argument.value : uint8ViewOf(argument.bytes).join();
  });
}
