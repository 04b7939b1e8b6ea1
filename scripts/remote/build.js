// PoCL's remote driver and its server, which Debian does not ship, built from Debian's source package.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HOME } from '../platforms/home.js';
import { IN_TRIXIE, setUpTrixie } from '../platforms/trixie.js';

const FOLDER = join(HOME, 'pocl-remote');
export const SERVER = join(FOLDER, 'build/pocld/pocld');
/** For `OCL_ICD_VENDORS`, in a client. */
export const CLIENT_DRIVER = join(FOLDER, 'remote.icd');

const TO_RUN = ['ocl-icd-libopencl1', 'pocl-opencl-icd', 'iproute2'];
const TO_BUILD = ['g++', 'cmake', 'ninja-build', 'pkgconf', 'python3', 'dpkg-dev', 'ocl-icd-opencl-dev', 'ocl-icd-dev'];
const ON = ['ICD', 'REMOTE_CLIENT', 'REMOTE_SERVER'];
const OFF = ['LLVM', 'HOST_CPU_DEVICES', 'HWLOC', 'LOADABLE_DRIVERS', 'TESTS', 'EXAMPLES', 'POCLCC', 'IPO'];
const OPTIONS = [...ON.map((name) => `-DENABLE_${name}=ON`), ...OFF.map((name) => `-DENABLE_${name}=OFF`)];

// apt gets lists of its own, so that the system's stay as they are.
const FETCH = `set -e
  mkdir -p lists/partial
  sed -n 's/^deb /deb-src /p' /etc/apt/sources.list > sources.list
  apt="apt-get -qq -o Dir::Etc::SourceList=$PWD/sources.list -o Dir::State::Lists=$PWD/lists -o APT::Sandbox::User=root"
  $apt update
  $apt source pocl
  mv pocl-*/ source`;

// With assertions, both ends abort. The server's source lacks an #include that GCC 14 needs.
const BUILD = `set -e
  flags='-O1 -fPIC -DNDEBUG'
  cmake -S source -B build -G Ninja -DCMAKE_BUILD_TYPE=Release \\
    -DCMAKE_C_FLAGS_RELEASE="$flags" -DCMAKE_CXX_FLAGS_RELEASE="$flags -include algorithm" "$@"
  cmake --build build`;

const run = (command, ...args) => execFileSync(command, args, { cwd: FOLDER, stdio: 'inherit' });

/** Builds them, unless an earlier run has. */
export function buildRemote() {
  setUpTrixie(TO_RUN);
  if (existsSync(CLIENT_DRIVER)) return;
  setUpTrixie(TO_BUILD);
  console.log(`Building PoCL-Remote in ${FOLDER}`);
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  run(...IN_TRIXIE, 'sh', '-c', FETCH);
  run(process.execPath, fileURLToPath(new URL('mend.js', import.meta.url)), 'source');
  run(...IN_TRIXIE, 'sh', '-c', BUILD, 'sh', ...OPTIONS);
  writeFileSync(CLIENT_DRIVER, `${join(FOLDER, 'build/lib/CL/libpocl.so.2')}\n`);
}
