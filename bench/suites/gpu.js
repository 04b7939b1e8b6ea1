// Counts, and no times: what a GPU's memory system would do for each operation's gpu shape. gpu/counts.cpp has the model.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { oclgrindLibrary } from '../../scripts/system.js';
import { fromRoot, Ki, Mi, runNode, scratch, target } from '../harness.js';

/** Oclgrind poses as a GPU with this many compute units. */
const COMPUTE_UNITS = 64;

function oclgrindWithPlugin() {
  const folder = scratch();
  const plugin = join(folder, 'counts.so');
  const flags = ['-std=c++17', '-O2', '-shared', '-fPIC', '-fno-rtti', '-I/usr/lib/llvm-14/include'];
  execFileSync('g++', [...flags, '-o', plugin, fromRoot('bench/gpu/counts.cpp'), '-loclgrind'], { stdio: 'inherit' });
  writeFileSync(join(folder, 'oclgrind.icd'), oclgrindLibrary());
  return {
    OCLGRIND_COMPUTE_UNITS: String(COMPUTE_UNITS),
    OCL_ICD_VENDORS: folder,
    OCLGRIND_PLUGINS: plugin,
    EASYCL_DEVICE: '0',
  };
}

/** By operation, its counts for each element, over all its launches. */
function countsOf(env, ...args) {
  const [results, launches] = [{}, []];
  for (const line of runNode('bench/gpu/operations.js', args, env).split('\n')) {
    const { name, elements, ...launch } = JSON.parse(line);
    if (!name) {
      launches.push(launch);
      continue;
    }
    const total = (count) => launches.reduce((all, each) => all + each[count], 0);
    results[name] = {
      sectorBytes: total('sectorBytes') / elements,
      conflicts: total('passes') / total('leastPasses') || 1,
      globalAtomics: total('globalAtomics') / elements,
      barriers: (512 * Math.max(...launches.map(({ barriers }) => barriers))) / elements,
      groups: launches[0].groups,
    };
    launches.length = 0;
  }
  return results;
}

function print(title, results) {
  const heads = ['sector bytes', 'conflicts', 'global atomics', 'barriers/512', 'groups'];
  const row = (name, cells) => console.log(`  ${name.padEnd(24)}${cells.map((cell) => cell.padStart(16)).join('')}`);
  console.log(`\n${title}`);
  row('', heads);
  for (const [name, counts] of Object.entries(results))
    row(
      name,
      Object.values(counts).map((count) => String(Number(count.toFixed(2)))),
    );
}

export default function gpu() {
  const env = oclgrindWithPlugin();
  const small = countsOf(env, 32 * Ki, 'elementwise', 'scan', 'filter', 'sort', 'topK');
  print('The gpu shapes on 32 Ki elements of 4 bytes, counted for each element', small);
  target('sort: sector bytes', small.sort.sectorBytes, 'at most', 100);
  target('topK of 10: sector bytes', small.topK.sectorBytes, 'at most', 24);
  target('sort: bank conflicts', small.sort.conflicts, 'at most', 2.5);
  target('scan: barriers of one launch for 512 elements', small.scan.barriers, 'at most', 17 / 4);
  target('filter: bank conflicts', small.filter.conflicts, 'at most', 2);

  const products = countsOf(env, 64 * Ki, 'matrix times vector', 'vector times matrix');
  print('The same for a matrix of 256 x 256', products);
  for (const [name, { sectorBytes }] of Object.entries(products))
    target(`${name}: sector bytes`, sectorBytes, 'at most', 6);

  const sums = ['sums of rows of 8', 'sums of rows of 256', 'sums of 8 columns', 'sums of 256 columns'];
  const matrices = countsOf(env, 32 * Ki, ...sums, 'transpose');
  print('The same for matrices', matrices);
  for (const name of sums) target(`${name}: sector bytes`, matrices[name].sectorBytes, 'at most', 4 * 1.3);
  target('transpose: sector bytes', matrices.transpose.sectorBytes, 'at most', 8);

  const large = countsOf(env, Mi, 'sum', 'argmin', 'histogram, 256 bins', 'histogram, 4,096 bins');
  print(`The same on 1 Mi elements, for ${COMPUTE_UNITS} compute units`, large);
  target('histogram, 256 bins: sector bytes', large['histogram, 256 bins'].sectorBytes, 'at most', 6);
  target('histogram, 4,096 bins: global atomics', large['histogram, 4,096 bins'].globalAtomics, 'below', 1);
  for (const name of ['sum', 'argmin', 'histogram, 256 bins'])
    target(`${name}: groups for each compute unit`, large[name].groups / COMPUTE_UNITS, 'at least', 4);
}
