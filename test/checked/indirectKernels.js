import { range } from '../support/helpers.js';

export const PRELUDE = `
  #define AT(p, k) (p)[(k)]
  typedef struct { int a; int b[2]; } Triple;
  typedef struct { global int *p; } View;
  constant int TABLE[6] = { 3, 1, 0, 2, 1, 4 };
  int get(global const int *p, int k) { return p[k]; }
  void put(global int p[], int k, int v) { *(p + k) = v; }
  global int *larger(global int *p, global int *q) { if (*p > *q) return p; return q; }
  int get_local(local int *p, int k) { return p[k]; }
  int bump(int *p) { return (*p)++; }
  int get_constant(constant int *p, int k) { return k[p]; }
`;

/**
 * A kernel whose indexes come from memory. `data` has 8 elements, and `x` and `y` any number. Every variable is set before it is read,
 * and no expression has two side effects, so the result is defined unless an access is out of bounds.
 */
export function indirectKernel(name, { below, pick }) {
  const datum = () => `data[${pick(below(8), below(8), `(i + ${below(8)}) & 7`)}]`;
  const index = (depth) =>
    depth <= 0
      ? pick(datum, datum, 'k', below(3))
      : pick(
          datum,
          datum,
          'k',
          () => `(${datum()} ${pick('+', '-', '*')} ${index(0)})`,
          () => `(${value(depth - 1)} & 7)`,
        );

  function pointer(depth) {
    if (depth <= 0) return pick('x', 'y', 'p');
    const inner = () => pointer(depth - 1);
    return pick(
      ...['x', 'y', 'p', 'view.p'],
      () => `(${inner()} + ${index(depth - 1)})`,
      () => `(&${inner()}[${index(depth - 1)}] - 1)`,
      () => `(${datum()} & 1 ? ${inner()} : ${inner()})`,
      () => `larger(${inner()}, ${inner()})`,
      () => `((global int *)((global char *)${inner()} + 4 * ${index(0)}))`,
      () => `((global Triple *)${inner()})->b`,
      () => `both[${datum()} & 1]`,
    );
  }

  function place(depth) {
    const [p, at] = [() => pointer(depth), () => index(depth)];
    return pick(
      () => `${p()}[${at()}]`,
      () => `(*${p()})`,
      () => `AT(${p()}, ${at()})`,
      () => `((global Triple *)${p()} + ${at()})->${pick('a', 'b[1]')}`,
      () => `((global ${pick('char', 'ushort')} *)${p()})[${at()}]`,
      () => `${pick('tile', 'own', 'grid[1]', `(${datum()} & 1 ? own : grid[0])`)}[${at()}]`,
      () => `grid[${at()}][${below(3)}]`,
    );
  }

  function value(depth) {
    if (depth <= 0) return pick(() => place(0), datum);
    const at = () => index(depth - 1);
    return pick(
      () => place(depth),
      () => place(depth),
      () => `(${value(depth - 1)} ${pick('+', '^', '&&', '||')} ${value(depth - 1)})`,
      () => `(${datum()} & 1 ? ${value(depth - 1)} : ${value(depth - 1)})`,
      () => `get(${pointer(depth)}, ${at()})`,
      () => `${pick('get_local(tile', 'get_constant(TABLE + 1')}, ${at()})`,
      () => `TABLE[${at()}]`,
      () => `vload${pick(2, 3, 4)}(${at()}, ${pick(() => pointer(depth), 'own', 'tile', 'TABLE')}).y`,
      () => `(int)sizeof(${place(depth)})`,
    );
  }

  function statement(depth) {
    const simple = [
      () => `${place(2)} ${pick('=', '=', '+=', '^=')} ${value(1)};`,
      () => `sum += ${value(2)};`,
      () => `sum += ${pick(`${place(1)}++`, `--${place(1)}`, '*p++', `bump(own + ${index(1)})`)};`,
      () => `p = ${pointer(2)};`,
      () => `view.p = ${pick('x', 'y')} + (${index(1)} & 7);`,
      () => `put(${pointer(1)}, ${index(1)}, ${value(1)});`,
      () =>
        `vstore${pick('2((int2)', '3((int3)', '4((int4)')}(${value(1)}), ${index(1)}, ${pick(() => pointer(1), 'own', 'tile')});`,
      () => `vstore_half(1.5f, ${index(1)}, (global half *)${pointer(1)});`,
      () => `sum += atomic_${pick('add', 'xchg', 'max')}(${pick(() => pointer(1), 'tile')} + ${index(1)}, 2);`,
    ];
    if (depth === 0) return pick(...simple);
    const inner = () => statement(depth - 1);
    return pick(
      ...simple,
      () => `if (${value(1)} & 1) ${inner()} else ${pick(inner, inner, 'return;')}`,
      () => `for (int k = 0; k < (${datum()} & 7); k++) ${inner()}`,
      () => `{ int k = ${datum()} & 3; do ${inner()} while (k--); }`,
      () => `switch (${value(1)} & 3) { case 0: ${inner()} case 1: ${inner()} break; default: ${inner()} }`,
    );
  }

  return `kernel void ${name}(global const int *data, global int *x, global int *y) {
    local int tile[7];
    int own[9] = { 1, 2, 3 }, grid[2][3] = { { 1 }, { 2 } }, i = get_global_id(0), k = data[i], sum = 0;
    for (int j = 0; j < 7; j++) tile[j] = j;
    global int *p = y, *both[2] = { x, y };
    View view = { x };
    ${range(1 + below(3), () => statement(2)).join('\n')}
    y[0] = sum + own[1] + grid[1][1] + tile[2];
  }`;
}
