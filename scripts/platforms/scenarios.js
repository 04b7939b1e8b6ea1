// Runs the scripts in test/scenarios, each in a process of its own. A scenario passes if it exits with 0 and its last
// line is "ok", or "ok: " and the limit of the platform for which it got a clear error.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FOLDER = fileURLToPath(new URL('../../test/scenarios', import.meta.url));

/** PoCL-Remote's threads print this when a server ends, which can be after the script's last line. */
const DISCONNECTED = /^(Filedescriptor closed \(server disconnect\)\.|error \d+ on (read|write)\(\) call at .*)$/;

const scriptsIn = (folder) =>
  readdirSync(folder)
    .filter((file) => file.endsWith('.js'))
    .map((file) => file.slice(0, -'.js'.length));

export const SCENARIOS = scriptsIn(FOLDER);
/** Scripts of the same form, for drivers that run no kernel. */
export const COMPILE_ONLY_CHECKS = scriptsIn(join(FOLDER, '../compileOnly'));

/**
 * `command` is all that goes before the script, `env` is added to this process's environment, and `folder` holds the
 * scenarios. `scratch` is a folder that the command can write to, where each scenario gets an empty easycl cache.
 */
export async function runScenario(name, { command, env, folder = FOLDER, scratch = tmpdir(), timeout = 120_000 }) {
  const own = mkdtempSync(join(scratch, 'easycl-scenario-'));
  // Node under Wine cannot write to a pipe.
  const log = openSync(join(own, 'output'), 'a');
  try {
    const child = spawn(command[0], [...command.slice(1), `${name}.js`], {
      cwd: folder,
      env: { ...process.env, NO_COLOR: '1', EASYCL_CACHE_DIR: join(own, 'cache'), ...env },
      stdio: ['ignore', log, log],
      timeout,
      killSignal: 'SIGKILL',
    });
    const [status, signal] = await once(child, 'exit');
    const output = readFileSync(join(own, 'output'), 'utf8').trim();
    const verdict = /^ok(?:: (.+))?$/.exec(output.split(/\r?\n/).findLast((line) => !DISCONNECTED.test(line)));
    const ending = child.killed ? 'timed out' : (signal ?? `exit code ${status}`);
    return { name, passed: status === 0 && verdict !== null, limit: verdict?.[1], ending, output };
  } finally {
    closeSync(log);
    rmSync(own, { recursive: true, force: true });
  }
}
