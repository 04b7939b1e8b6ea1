// Prints the milliseconds that one run takes. The arguments are a function of applications/sparse.js, and its size.
import { EasyCL } from 'easycl';
import * as sparse from '../applications/sparse.js';
import { check, isEqual, timed } from '../harness.js';

const [name, size] = process.argv.slice(2);
const { run, expected } = sparse[name](EasyCL.create(), Number(size));
let result;
console.log(timed(1, () => (result = run())));
check(isEqual(result, expected), name);
