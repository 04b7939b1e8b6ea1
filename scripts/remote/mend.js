// PoCL-Remote 6.0 keeps a request that it waits for on the caller's stack, and two of its threads touch the request after
// the caller may have returned. The damaged stack shows as a crash or a hang in a later call, most often among many builds
// or releases. No use of the API avoids that, so the source is mended. Usage: node mend.js POCL_SOURCE_FOLDER
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Each is a place, and what to put before it. */
const INSERTIONS = [
  // The writer notes the time after it has sent a request, when the reply may have come. Nothing reads it for these.
  [/uint32_t msg_size = request_size \(cmd->/, 'const int is_on_stack = cmd->synchronous;'],
  [/POCL_ATOMIC_STORE \(cmd->client_write_end(?<=is_on_stack[^]*)/, 'if (!is_on_stack)'],
  // The reader marks a request as finished before it takes the request's lock.
  [/running_cmd->status = NETCMD_FINISHED/, 'if (!running_cmd->synchronous)'],
  [/POCL_SIGNAL_COND \(running_cmd->/, 'running_cmd->status = NETCMD_FINISHED;'],
];

const file = join(process.argv[2], 'lib/CL/devices/remote/communication.c');
let text = readFileSync(file, 'utf8');
if (!text.includes('is_on_stack')) {
  for (const [place, insertion] of INSERTIONS) {
    if (!place.test(text)) throw new Error(`${file} has no ${place}. This script is for PoCL 6.0.`);
    text = text.replace(place, `${insertion} $&`);
  }
  writeFileSync(file, text);
}
