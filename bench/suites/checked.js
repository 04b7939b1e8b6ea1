import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EasyCL } from 'easycl';
import { oclgrindLibrary } from '../../scripts/system.js';
import { heat } from '../applications/heat.js';
import { image } from '../applications/image.js';
import { kmeans } from '../applications/kmeans.js';
import { product, scatter } from '../applications/sparse.js';
import { check, compare, isEqual, Ki, Mi, runNode, scratch, target, timed } from '../harness.js';

function sampler(application, cl, ...sizes) {
  const { run, expected } = application(cl, ...sizes);
  return () => {
    let result;
    const elapsed = timed(1, () => (result = run()));
    check(isEqual(result, expected), application.name);
    result.fill(0);
    return elapsed;
  };
}

export default async function checked({ cl }) {
  const safe = EasyCL.create({ checked: true });
  // A kernel that fell back to running unchecked would flatter the result.
  const refuse = ({ code, message }) => check(code !== 'EASYCL_UNCHECKED', message);
  process.on('warning', refuse);

  const ratios = [];
  for (const [title, application, ...sizes] of [
    ['heat equation', heat, 512],
    ['image pipeline', image, 1280, 8],
    ['k-means', kmeans, 256 * Ki, 20],
    ['sparse matrix of 1 Mi rows times a vector', product, Mi],
    ['scatter of 4 Mi floats', scatter, 4 * Mi],
  ]) {
    const contenders = { unchecked: sampler(application, cl, ...sizes), checked: sampler(application, safe, ...sizes) };
    const times = await compare(`Checked run: ${title}`, contenders, { rounds: 9 });
    ratios.push(times.checked / times.unchecked);
  }
  const mean = ratios.reduce((all, ratio) => all * ratio) ** (1 / ratios.length);
  target('checked / unchecked, geometric mean', mean, 'at most', 1.5);

  // Oclgrind looks for no races here, which is its fastest form. It is too slow for the sizes above.
  const vendors = scratch();
  writeFileSync(join(vendors, 'oclgrind.icd'), oclgrindLibrary());
  const env = { OCL_ICD_VENDORS: vendors, EASYCL_DEVICE: '0' };
  for (const [application, size] of [
    [product, 16 * Ki],
    [scatter, 256 * Ki],
  ]) {
    const { name } = application;
    const contenders = {
      checked: sampler(application, safe, size),
      Oclgrind: () => Number(runNode('bench/scripts/sparse.js', [name, size], env)),
    };
    const times = await compare(`Checked run and Oclgrind: ${name}, ${size / Ki} Ki`, contenders, { rounds: 3 });
    target(`${name}: Oclgrind / checked`, times.Oclgrind / times.checked, 'at least', 100);
  }
  process.off('warning', refuse);
  safe.dispose();
}
