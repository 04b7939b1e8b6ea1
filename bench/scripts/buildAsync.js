// Prints the event loop's longest stall during one asynchronous build.
import { EasyCL } from 'easycl';
import { longestStall } from '../stall.js';

const cl = EasyCL.create();
let program;
const stall = await longestStall(async () => (program = await cl.buildProgramAsync(process.argv[2])));

const result = [0];
program.kernel('k').out(result).run1d(1);
if (result[0] !== 7 || program.fromCache) throw new Error('Wrong result');
console.log(stall);
