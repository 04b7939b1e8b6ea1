import { summarize } from '../../src/source/analysis/summarize';
import { DriverMacros } from '../../src/source/preprocess/DriverMacros';
import { preprocess } from '../../src/source/preprocess/preprocess';
import { parseUnit } from '../../src/source/syntax/parseUnit';
import { attempt, Unreadable } from '../../src/source/text/Unreadable';

/** What the front end makes of a kernel, with no driver. Undefined if the whole source is unreadable. */
export function readKernel(source, name = 'k') {
  const reading = attempt(() => {
    const text = preprocess(source, new DriverMacros());
    return summarize([parseUnit(text, 8)], text.tokens.length)(name);
  });
  return reading instanceof Unreadable ? undefined : reading;
}
