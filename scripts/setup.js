// Installs what a task lacks, and says so first. Usage: node scripts/setup.js [test | quick | bench | corpus | platforms | remote]
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import {
  hasLibrary,
  isDebian,
  linksOpenCL,
  oclgrindLibrary,
  poclLibrary,
  pythonWithPyOpenCL,
  rusticlLibrary,
  succeeds,
} from './system.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', shell: process.platform === 'win32' });
  if (status === 0) return;
  console.error(`Set-up stopped: "${[command, ...args].join(' ')}" failed.`);
  process.exit(1);
}

function installNpmPackages() {
  const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const missing = Object.keys({ ...dependencies, ...devDependencies }).filter(
    (name) => !existsSync(`node_modules/${name}`),
  );
  if (missing.length === 0) return;
  console.log(`Installing npm packages into node_modules: ${missing.join(', ')}`);
  run('npm', 'ci', '--include=dev', '--ignore-scripts');
}

const anyDriver = {
  name: "an OpenCL driver (your GPU vendor's, or PoCL for the CPU)",
  packages: ['ocl-icd-libopencl1', 'pocl-opencl-icd'],
  isPresent: () =>
    succeeds(process.execPath, '-e', "process.exit(+!require('./dist/index.cjs').EasyCL.isOpenCLAvailable())"),
};
const clblast = { name: 'CLBlast', packages: ['libclblast1'], isPresent: () => hasLibrary('libclblast.so') };
const clang = { name: 'Clang', packages: ['clang'], isPresent: () => succeeds('clang', '--version') };
const pocl = {
  name: 'PoCL',
  packages: anyDriver.packages,
  isPresent: () => poclLibrary() && hasLibrary('libOpenCL.so'),
};
const openCLHeaders = { name: "OpenCL's development files", packages: ['ocl-icd-opencl-dev'], isPresent: linksOpenCL };
const tool = (command, ...packages) => ({
  name: command,
  packages,
  isPresent: () => succeeds('sh', '-c', `command -v ${command}`),
});
const oclgrind = { name: 'Oclgrind', packages: ['oclgrind'], isPresent: oclgrindLibrary };
const forTests = [pocl, oclgrind, { name: 'rusticl', packages: ['mesa-opencl-icd'], isPresent: rusticlLibrary }];
const forServers = [
  pocl,
  openCLHeaders,
  { name: "the loader's headers", packages: ['ocl-icd-dev'], isPresent: () => existsSync('/usr/include/ocl_icd.h') },
  tool('g++', 'g++'),
  tool('cmake', 'cmake'),
  tool('ninja', 'ninja-build'),
  tool('pkg-config', 'pkgconf'),
  tool('python3', 'python3'),
  tool('dpkg-source', 'dpkg-dev'),
  tool('ip', 'iproute2'),
];
const NEEDS = {
  corpus: [clang, anyDriver],
  platforms: [
    anyDriver,
    { name: 'debootstrap', packages: ['debootstrap'], isPresent: () => existsSync('/usr/sbin/debootstrap') },
  ],
  remote: [...forTests, ...forServers],
  quick: [pocl],
  quickstart: [anyDriver],
  test: [
    ...forTests,
    { name: 'Git', packages: ['git'], isPresent: () => succeeds('git', '--version') },
    clblast,
    clang,
  ],
  bench: [
    anyDriver,
    oclgrind,
    tool('g++', 'g++'),
    {
      name: "Oclgrind's and LLVM's headers",
      packages: ['liboclgrind-dev', 'llvm-14-dev'],
      isPresent: () => ['/usr/include/oclgrind', '/usr/lib/llvm-14/include/llvm'].every(existsSync),
    },
    clblast,
    { name: 'a C compiler', packages: ['gcc', 'libc6-dev'], isPresent: () => succeeds('cc', '--version') },
    openCLHeaders,
    { name: 'OpenBLAS', packages: ['libopenblas0-pthread'], isPresent: () => hasLibrary('libopenblas.so') },
    { name: 'PyOpenCL and Mako', packages: ['python3-pyopencl', 'python3-mako'], isPresent: pythonWithPyOpenCL },
    {
      name: 'numexpr',
      packages: ['python3-numexpr'],
      isPresent: () => succeeds(pythonWithPyOpenCL() ?? 'python3', '-c', 'import numexpr'),
    },
    ...(isDebian() ? forServers : []),
  ],
};

function installSystemPackages(needs) {
  const missing = [...new Set(needs)].filter((need) => !need.isPresent());
  if (missing.length === 0) return;
  const names = missing.map(({ name }) => name).join('; ');
  if (!isDebian()) {
    console.error(`Please install ${names}. Then run this command again.`);
    process.exit(1);
  }
  const packages = missing.flatMap((need) => need.packages);
  const asRoot = process.getuid() === 0 ? [] : ['sudo'];
  console.log(`Missing: ${names}.\nInstalling with ${[...asRoot, 'apt-get'].join(' ')}: ${packages.join(' ')}`);
  run(...asRoot, 'apt-get', 'update');
  run(
    ...asRoot,
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
    'install',
    '-y',
    '--no-install-recommends',
    ...packages,
  );
  const still = missing.find((need) => !need.isPresent());
  if (!still) return;
  console.error(`Installed, but still cannot find ${still.name}. See docs/troubleshooting.md.`);
  process.exit(1);
}

installNpmPackages();
run('npm', 'run', '--silent', 'build', '--', '--silent');
installSystemPackages(NEEDS[process.argv[2] ?? 'quickstart']);
