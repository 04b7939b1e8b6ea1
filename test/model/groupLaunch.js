import { DeviceGroup } from '../../src/index';
import { sourceFor } from './kernels.js';
import { chain, chooseItems, predict } from './launches.js';

const overlap = (a, b) => a.cells.some((cell) => b.cells.includes(cell));

/** A group takes only host arrays, and no outputs that overlap. */
function chooseLaunch(world) {
  const name = world.pick(['blend', 'fork']);
  const arrays = world.hostArrays.filter(({ rows }) => !rows || name === 'fork');
  const operands = [world.operand(arrays), world.operand(arrays)];
  if (name === 'fork') operands.push(world.operand(arrays.filter((array) => !overlap(array, operands[1]))));
  return { name, operands, steps: 0, a: world.roll(100) };
}

/** The group builds the same source as its member, so the two share a program. */
export function groupLaunch(world) {
  const group = (world.group ??= DeviceGroup.create([world.cl, world.cl]));
  const launch = chooseLaunch(world);
  const items = chooseItems(world, launch);
  const kernel = group.buildKernelFromString(sourceFor(world.cl.device), launch.name);
  const work = predict(world, launch, items, { queue: group });
  const isAsync = world.roll(4) > 0;
  const promise = world.call(chain(world, launch, items, kernel), isAsync ? 'run1dAsync' : 'run1d', items, 8);
  if (isAsync) world.expectToResolve(promise);
  else world.model.waitedFor([work]);
  if (world.roll(2)) world.call(world.name(kernel, `group.${launch.name}`), 'dispose');
}
