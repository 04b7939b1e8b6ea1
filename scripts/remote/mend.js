// Mends two faults in the source of PoCL-Remote 6.0 that no use of its API avoids. Usage: node mend.js POCL_SOURCE_FOLDER
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** For each file: places, and what to put before each. */
const INSERTIONS = {
  // The client keeps a request that it waits for on the caller's stack, and two of its threads touch the request after the
  // caller may have returned. The damaged stack shows in a later call, most often among many builds or releases.
  'lib/CL/devices/remote/communication.c': [
    // The writer notes the time after it has sent a request, when the reply may have come. Nothing reads it for these.
    [/uint32_t msg_size = request_size \(cmd->/, 'const int is_on_stack = cmd->synchronous;'],
    [/POCL_ATOMIC_STORE \(cmd->client_write_end(?<=is_on_stack[^]*)/, 'if (!is_on_stack)'],
    // The reader marks a request as finished before it takes the request's lock.
    [/running_cmd->status = NETCMD_FINISHED/, 'if (!running_cmd->synchronous)'],
    [/POCL_SIGNAL_COND \(running_cmd->/, 'running_cmd->status = NETCMD_FINISHED;'],
  ],
  // The server polls its running commands without a pause, which takes a whole core from the kernels.
  'pocld/reply_th.cc': [
    [/i = \(i \+ 1\) %/, 'if (i + 1 >= io_inflight.size()) io_cond.wait_for(lock, std::chrono::microseconds(200));'],
  ],
};

for (const [name, insertions] of Object.entries(INSERTIONS)) {
  const file = join(process.argv[2], name);
  let text = readFileSync(file, 'utf8');
  if (text.includes(insertions[0][1])) continue;
  for (const [place, insertion] of insertions) {
    if (!place.test(text)) throw new Error(`${file} has no ${place}. This script is for PoCL 6.0.`);
    text = text.replace(place, `${insertion} $&`);
  }
  writeFileSync(file, text);
}
