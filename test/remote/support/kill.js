/** Adds `turns` to each element, slowly. */
export const SPIN = `kernel void spin(global uint *x, int turns) {
  volatile uint value = x[get_global_id(0)];
  for (int turn = 0; turn < turns; turn++) value++;
  x[get_global_id(0)] = value;
}`;

/** Gives what the error must say. */
export function killServerSoon(index) {
  const pid = Number(process.env.SERVER_PIDS.split(' ')[index]);
  setTimeout(() => process.kill(pid, 'SIGKILL'), 200);
  return new RegExp(`the server ${process.env[`POCL_REMOTE${index}_PARAMETERS`].split('/')[0]} has gone`);
}
