import { submit } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import type { InputArgument, OutputArgument } from '../easycl/arguments/Argument';
import type { CLKernel } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkOptions } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import type { TypeName } from '../layout/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import {
  asOperation,
  buildOperation,
  fittedGroup,
  groupSize,
  type Operation,
  OPERATION_OPTIONS,
  type OperationOptions,
  shapeOf,
  statement,
  typeOf,
} from './build';
import { commonLength } from './parameters';
import { scratchBuffer, withOperands } from './scratch';

export interface ScanOptions extends OperationOptions {
  readonly type: TypeName;
  /** Joins an earlier value `a` and a later one `b`. It must be associative. */
  readonly combine: string;
  readonly identity: string;
  /** Whether each result leaves its own element out. */
  readonly exclusive?: boolean;
}

const CPU_BLOCK = 4096;
const GPU_RUN = 4;

/** Writes the scan of `input` to `output`, or over `input` if there is none. */
type Scan = (input: InputArgument, output?: OutputArgument) => void;

function checkOverlap(input: unknown, output: unknown): void {
  if (!(input instanceof CLBuffer && output instanceof CLBuffer)) return;
  const [a, b] = [input.region, output.region];
  if (a.storage !== b.storage || a.start === b.start || a.start >= b.end || b.start >= a.end) return;
  throw new EasyCLError(
    'OUT_OF_RANGE',
    'scan: the input and the output overlap. Use one buffer for both, or separate ones.',
  );
}

/** A function that gives each element the fold of all elements up to it. */
export function scan(cl: EasyCL, options: ScanOptions): Operation<Scan> {
  checkEasyCL('scan', cl);
  checkOptions('scan', options, ['type', 'combine', 'identity', 'exclusive', ...OPERATION_OPTIONS]);
  const [type, shape] = [typeOf('scan', options.type), shapeOf(cl, options)];
  const room = shape === 'cpu' ? 1 : groupSize(cl, type.size * (GPU_RUN + 1));
  const each = shape === 'cpu' ? CPU_BLOCK : GPU_RUN;
  const code = {
    combine: statement('scan: combine', options.combine),
    identity: statement('scan: identity', options.identity),
  };
  const kernels = buildOperation(cl, 'scan.cl', { shape, room, each, type: type.name }, code, options, [
    'easycl_totals',
    'easycl_scan',
  ]);
  const [fold, spread] = kernels as [CLKernel, CLKernel];
  const lanes = fittedGroup(room, kernels);

  const run = (submission: Submission, input: CLBuffer, output: CLBuffer, n: number, exclusive: boolean): void => {
    const blocks = Math.ceil(n / (lanes * each));
    const totals = scratchBuffer(cl, submission, type, blocks);
    if (blocks > 1) {
      fold
        .in(input)
        .out(totals)
        .in(n)
        .runIn(submission, blocks * lanes, lanes);
      run(submission, totals, totals, blocks, false);
    }
    spread
      .in(input)
      .out(output)
      .in(n)
      .in(totals)
      .in(exclusive)
      .runIn(submission, blocks * lanes, lanes);
  };
  const call: Scan = (input, output = input as OutputArgument) => {
    const n = commonLength('scan', spread, [input, output]);
    checkOverlap(input, output);
    if (n === 0) return;
    submit(cl, 'scan', undefined, (submission) =>
      withOperands(cl, submission, spread, type, [input, output], ([from, to]) =>
        run(submission, from!, to!, n, Boolean(options.exclusive)),
      ),
    );
  };
  return asOperation(call, kernels);
}
