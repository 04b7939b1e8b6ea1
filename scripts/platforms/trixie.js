// A Debian 13 system in a folder, for drivers that are newer than this machine's.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOME } from './home.js';

export const TRIXIE = join(HOME, 'trixie');

/** Mounts and processes are private to the command, and end with it. */
const UNSHARE = ['unshare', '--mount', '--propagation', 'private', '--pid', '--fork', '--kill-child'];
// TMPDIR may name a folder that is not there, and Debian's Wine aborts if it is set at all.
const ENTER = `root=$1 shared=$2; shift 2
  mount --rbind /dev "$root/dev" && mount -t proc proc "$root/proc" && mount --rbind /sys "$root/sys" &&
  mkdir -p "$root$shared" && mount --bind "$shared" "$root$shared" &&
  exec chroot "$root" env --chdir="$PWD" --unset=TMPDIR HOME=/root LC_ALL=C "$@"`;

/** What goes before a command to run it there. `HOME` has the same path inside, and the working folder must be in it. */
export const IN_TRIXIE = [...UNSHARE, 'sh', '-c', ENTER, 'sh', TRIXIE, HOME];

const run = ([command, ...args]) => execFileSync(command, args, { cwd: HOME, stdio: 'inherit' });

export function configuredMirror() {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Origin: Debian', 'Label: Debian'];
  const [mirror] = execFileSync('apt-get', query, { encoding: 'utf8' }).split('\n');
  if (!mirror) throw new Error('apt knows no Debian mirror. Configure one, and run apt-get update.');
  return mirror;
}

function bootstrap() {
  const complete = join(TRIXIE, '.complete');
  if (existsSync(complete)) return;
  console.log(`Installing Debian 13 into ${TRIXIE}`);
  rmSync(TRIXIE, { recursive: true, force: true });
  mkdirSync(HOME, { recursive: true });
  run([...UNSHARE, '--mount-proc', 'debootstrap', '--variant=minbase', 'trixie', TRIXIE, configuredMirror()]);
  writeFileSync(complete, '');
}

function isInstalled(name) {
  const query = [`--admindir=${TRIXIE}/var/lib/dpkg`, '--show', '--showformat=${db:Status-Status}', name];
  return spawnSync('dpkg-query', query, { encoding: 'utf8' }).stdout === 'installed';
}

/** Makes the system if it is not there, and installs in it those of `packages` that it lacks. */
export function setUpTrixie(packages) {
  if (process.getuid() !== 0) throw new Error('A chroot needs root. Run this as root, or choose only runtimes.');
  bootstrap();
  const missing = packages.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  console.log(`Installing into ${TRIXIE}: ${missing.join(' ')}`);
  const apt = [...IN_TRIXIE, 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
  run([...apt, 'update']);
  run([...apt, 'install', '-y', '--no-install-recommends', ...missing]);
}
