// Where the system's OpenCL pieces are. Used by the set-up, the tests and the benchmark.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';

const VENDORS = '/etc/OpenCL/vendors';

export function succeeds(command, ...args) {
  return spawnSync(command, args, { stdio: 'ignore' }).status === 0;
}

export const isDebian = () => existsSync('/etc/debian_version') && succeeds('apt-get', '--version');

/** The headers and the library to link with come in different packages, so only a link shows that both are there. */
export function linksOpenCL() {
  const input = '#include <CL/cl.h>\nint main(void) { return clFinish(0); }';
  return spawnSync('cc', ['-x', 'c', '-o', devNull, '-', '-lOpenCL'], { input }).status === 0;
}

export function hasLibrary(name) {
  return spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout?.includes(name) ?? false;
}

/** The library that an `.icd` file must name to select an installed driver. */
function installedLibrary(driver) {
  const file =
    existsSync(VENDORS) && readdirSync(VENDORS).find((name) => name.includes(driver) && name.endsWith('.icd'));
  return file ? readFileSync(join(VENDORS, file), 'utf8').trim() : undefined;
}

export const poclLibrary = () => installedLibrary('pocl');
export const rusticlLibrary = () => installedLibrary('rusticl');

export function oclgrindLibrary() {
  const folders = ['/usr/lib/oclgrind', '/usr/lib64/oclgrind', '/usr/local/lib', '/usr/lib'];
  return folders.map((folder) => join(folder, 'liboclgrind-rt-icd.so')).find(existsSync);
}

/** Debian's packages are for Debian's Python, which may not be first on PATH. */
export function pythonWithPyOpenCL() {
  return ['/usr/bin/python3', 'python3'].find((python) => succeeds(python, '-c', 'import pyopencl, mako'));
}
