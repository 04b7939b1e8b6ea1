import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { defaultDevice } from '../../../src/easycl/chooseDevice';
import { api } from '../../../src/opencl/api';
import { probeSource } from '../../../src/source/analysis/probe';
import { mapLog, parseDiagnostics } from '../../../src/source/text/diagnostics';
import { InlinedSource } from '../../../src/source/text/InlinedSource';
import { errorOf, freshCL, spy } from '../../support/helpers.js';

const file = { name: 'a.cl', folder: '', text: 'int a;\n    oops;\n' };
const inlined = new InlinedSource();
inlined.mark(file, 1);
inlined.append(file.text);
const program = inlined.withOpening({ name: '<questions>', folder: '', text: 'int q;\n' });

// These are made up, in the forms that the drivers are reported to use.
test.each([
  '<kernel>:5:5: error: bad',
  ':5:5: error: bad',
  '/var/comgr-1a2b3c/input/CompileSource:5:5: error: bad',
  '"C:\\Temp\\OCL12T3.cl", line 5: error: bad',
  '"a.cl", line 2: catastrophic error: bad',
  '<program source>:5:5: error: bad',
  'program_source:5:5: error: bad',
  'input.cl:5:5: error: bad',
  'a.cl:2:5: error: bad',
])("the log %s points at the user's line", (log) => {
  expect(parseDiagnostics(`${log}\r\n`, program)).toMatchObject([
    { file: 'a.cl', line: 2, text: 'bad', sourceLine: '    oops;' },
  ]);
  expect(mapLog(log, program)).toMatch(/^(a\.cl:2:5|"a\.cl", line 2): /);
});

// What Intel's driver 22.43 and rusticl 25.0 on radeonsi logged for this text, three lines down and with no #line.
const NOT_CONSTANT = 'error: program scope variable must reside in constant address space';
const NO_TYPE = "type specifier missing, defaults to 'int'";
const REAL_LOGS = {
  Intel: `1:4:5: ${NOT_CONSTANT}
int a;
    ^
1:5:5: warning: ${NO_TYPE}
    oops;
    ^
1:5:5: ${NOT_CONSTANT}
`,
  radeonsi: `input.cl:4:5: ${NOT_CONSTANT}
input.cl:5:5: error: ${NO_TYPE}; ISO C99 and later do not support implicit int [-Wimplicit-int]
input.cl:5:5: ${NOT_CONSTANT}
Error executing LLVM compilation action.
`,
};

test.each([
  ['Intel', 'warning'],
  ['radeonsi', 'error'],
])("%s's own log points at the user's lines", (driver, severity) => {
  expect(parseDiagnostics(REAL_LOGS[driver], program)).toMatchObject([
    { file: 'a.cl', line: 1, column: 5, severity: 'error', sourceLine: 'int a;' },
    { file: 'a.cl', line: 2, column: 5, severity, text: expect.stringContaining(NO_TYPE) },
    { file: 'a.cl', line: 2, column: 5, severity: 'error', sourceLine: '    oops;' },
  ]);
  expect(mapLog(REAL_LOGS[driver], program).match(/^\S+:\d+:5/gm)).toEqual(['a.cl:1:5', 'a.cl:2:5', 'a.cl:2:5']);
});

test("a line of the driver's own header is not taken for the user's", () => {
  expect(parseDiagnostics('cl_kernel.h:5:1: note: here', program)).toMatchObject([{ file: 'cl_kernel.h', line: 5 }]);
});

test.each([-42, -9999])('a build that fails with status %i shows its log', (status) => {
  const [cl, build] = [freshCL(), api.clBuildProgram];
  spy('clBuildProgram').mockImplementation((...values) => build(...values) && status);
  const error = errorOf(() => cl.buildProgramFromString('kernel void k() { oops; }'));
  expect(error).toMatchObject({ code: 'BUILD_FAILED', message: expect.stringContaining("identifier 'oops'") });
});

test('the default device is a GPU before an accelerator, and a CPU before an FPGA emulator', () => {
  const emulator = { type: 'accelerator', name: 'Intel(R) FPGA Emulation Device' };
  const [cpu, card, gpu] = ['cpu', 'accelerator', 'gpu'].map((type) => ({ type, name: type }));
  const lists = [[emulator, cpu, card, gpu], [emulator, cpu, card], [emulator, cpu], [emulator]];
  expect(lists.map(defaultDevice)).toEqual([gpu, card, cpu, emulator]);
});

test('the probe compiles as OpenCL C 3.0 without images', () => {
  const flags = '-x cl -cl-std=CL3.0 -target spir64 -Xclang -cl-ext=-all -fsyntax-only -w -'.split(' ');
  const input = `typedef float real;${probeSource(['real'])}`;
  expect(spawnSync('clang', flags, { input, encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
});
