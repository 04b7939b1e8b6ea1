// Keeps one work-item busy for a time that grows with `steps`.
kernel void spin(uint steps, global uint *state) {
  uint x = state[get_global_id(0)];
  for (uint step = 0; step < steps; step++) x = (x ^ (x >> 7)) * 1664525u + 1013904223u;
  state[get_global_id(0)] = x;
}
