// PoCL's remote driver and its server, which Debian does not ship, built unchanged from Debian 13's source package.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOME } from '../platforms/home.js';
import { configuredMirror } from '../platforms/trixie.js';

const FOLDER = join(HOME, 'pocl-remote-6');
export const SERVER = join(FOLDER, 'build/pocld/pocld');
/** For `OCL_ICD_VENDORS`, in a client. */
export const CLIENT_DRIVER = join(FOLDER, 'remote.icd');
export const DEBIAN_KEYS = '/usr/share/keyrings/debian-archive-keyring.gpg';

const ON = ['ICD', 'REMOTE_CLIENT', 'REMOTE_SERVER'];
const OFF = ['LLVM', 'HOST_CPU_DEVICES', 'HWLOC', 'LOADABLE_DRIVERS', 'TESTS', 'EXAMPLES', 'POCLCC', 'IPO'];
const OPTIONS = [...ON.map((name) => `-DENABLE_${name}=ON`), ...OFF.map((name) => `-DENABLE_${name}=OFF`)];

// apt gets lists of its own, so that the system's stay as they are.
const FETCH = `set -e
  mkdir -p lists/partial
  get() {
    apt-get -qq -o Dir::Etc::SourceList="$PWD/sources.list" -o Dir::Etc::SourceParts=- -o Dir::State::Lists="$PWD/lists" \\
      -o Dir::Cache="$PWD" -o APT::Sandbox::User=root "$@"
  }
  get update
  get source pocl
  mv pocl-*/ source`;

// With assertions, both ends abort. The server's source lacks an #include that GCC 14 needs.
const BUILD = `set -e
  flags='-O2 -fPIC -DNDEBUG'
  cmake -S source -B build -G Ninja -DCMAKE_BUILD_TYPE=Release \\
    -DCMAKE_C_FLAGS_RELEASE="$flags" -DCMAKE_CXX_FLAGS_RELEASE="$flags -include algorithm" "$@"
  cmake --build build`;

const run = (script, ...args) =>
  execFileSync('sh', ['-c', script, 'sh', ...args], { cwd: FOLDER, stdio: ['ignore', 2, 2] });

/** Builds them, unless an earlier run has. */
export function buildRemote() {
  if (existsSync(CLIENT_DRIVER)) return;
  console.log(`Building PoCL-Remote in ${FOLDER}`);
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, 'sources.list'), `deb-src [signed-by=${DEBIAN_KEYS}] ${configuredMirror()} trixie main\n`);
  run(FETCH);
  run(BUILD, ...OPTIONS);
  writeFileSync(CLIENT_DRIVER, `${join(FOLDER, 'build/lib/CL/libpocl.so.2')}\n`);
}
