// Intel's GPU driver and compiler, unpacked into a folder so that the system's list of drivers does not change.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOME } from './home.js';

const FOLDER = join(HOME, 'intel');
const LIBRARIES = join(FOLDER, 'usr/lib/x86_64-linux-gnu');
const ICD = join(FOLDER, 'vendors/intel.icd');
const DRIVER = ['intel-opencl-icd', 'libigdgmm12'];
const COMPILER = ['libigc1', 'libigdfcl1', 'libllvmspirvlib14', 'libopencl-clang14', 'libllvm14', 'libclang-cpp14'];

function unpack() {
  console.log(`Unpacking Intel's driver into ${FOLDER}`);
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  const run = (command, ...args) => execFileSync(command, args, { cwd: FOLDER, stdio: 'inherit' });
  run('apt-get', 'download', ...DRIVER, ...COMPILER);
  for (const archive of readdirSync(FOLDER)) {
    run('dpkg', '--extract', archive, '.');
    rmSync(join(FOLDER, archive));
  }
  // This file comes last, so an interrupted download is made again.
  mkdirSync(join(FOLDER, 'vendors'));
  writeFileSync(ICD, join(LIBRARIES, 'intel-opencl/libigdrcl.so'));
}

/** Unpacks the driver if it is not there, and returns the environment in which it lists a Tiger Lake GPU. */
export function setUpIntel() {
  if (!existsSync(ICD)) unpack();
  return {
    OCL_ICD_VENDORS: ICD,
    LD_LIBRARY_PATH: LIBRARIES,
    NEOReadDebugKeys: '1',
    ProductFamilyOverride: 'tgllp',
    // Receiver 1 writes the GPU's commands to a file. Use no other: 2 connects to a local port.
    SetCommandStreamReceiver: '1',
    AUBDumpCaptureFileName: '/dev/null',
  };
}
