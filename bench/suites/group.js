import { measure } from '../group/measure.js';

export default async function group({ cl }) {
  const parts = cl.partition([1, 1]);
  await measure(parts, 'on two parts of the CPU');
  for (const part of parts) part.dispose();
}
