import fc from 'fast-check';
import { range } from '../../support/helpers.js';

/** Choices that follow from the tests' seed and `stream`. */
export function choices(stream) {
  let [state] = fc.sample(fc.noBias(fc.nat()), stream + 1).slice(-1);
  const below = (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  const pick = (...options) => {
    const option = options[below(options.length)];
    return typeof option === 'function' ? option() : option;
  };
  return { below, pick };
}

export const PRELUDE = `
  typedef struct { int a; int b[2]; } Triple;
  int capped(int v, int most) { if (v > most) return most; if (v < 0) return 0; return v; }
  int get_first(global const int *p, int v) { for (int k = 0; k < 4; k++) if (p[k] == v) return k; return 5; }
  void put(global int *p, int at, int most) { if (at >= most) return; p[at] = 1; }
`;

/** `y` is only written and `x` only read. `data` has 8 small values, `n` may be negative, and `m` is small and positive. */
const kernel = (name, body) =>
  `kernel void ${name}(global int *y, global const int *x, global const int *data, int n, int m, uint u) {\n${body}\n}`;

/** A kernel of the forms for which every overrun must be found. */
export function plainKernel(name, { below, pick }) {
  const type = pick('int', 'int', 'uint', 'size_t', 'long');
  const id = (axis) =>
    pick(
      `get_global_id(${axis})`,
      `get_global_id(${axis})`,
      `get_group_id(${axis}) * get_local_size(${axis}) + get_local_id(${axis})`,
      `get_global_id(${axis}) - get_global_offset(${axis})`,
    );
  const loop = pick(
    '',
    '',
    'for (int k = 0; k < m; k++)',
    'for (int k = m - 1; k >= 0; k--)',
    'for (uint k = 1; k <= u; k += 2)',
    'for (int k = i; k < n; k += get_global_size(0))',
    'for (int r = 0; r < 2; r++) for (int k = r; k < m; ++k)',
  );
  const index = () =>
    pick(
      ...['i', `i + ${below(3)}`, 'i - 1', '2 * i + 1', 'j * m + i', 'i + n', 'm - 1 - i + 6', 'i / 2', 'i % m'],
      '(l * get_global_size(1) + j) * get_global_size(0) + i',
      ...(loop ? ['k', 'k', 'i * m + k', 'k * m + j', 'i + k'] : []),
    );
  const access = pick(
    () => `y[${index()}] = x[${index()}];`,
    () => `y[${index()}] = 1;`,
    () => `vstore4(vload4(${pick('i', 'j')}, x), ${pick('i', 'i + 1')}, y);`,
  );
  const guard = pick(
    ...['', '', 'if (i < n)', 'if (i >= n) return;', 'if (i < n && j < m)', 'if (i >= n || j >= m) return;'],
    ...['if (i > 0 && i < n - 1)', 'if (i == 0)', 'if (i + 1 < u)', 'if (n <= i) {} else', 'if (i != 0)'],
  );
  return kernel(name, `${type} i = ${id(0)}, j = ${id(1)}, l = ${id(2)};\n${guard} ${loop} ${access}`);
}

/** A kernel of any form. Its loops are short whatever the arguments. */
export function wildKernel(name, { below, pick }) {
  let count = 0;
  const type = () => pick('int', 'int', 'int', 'uint', 'size_t', 'uchar', 'char', 'long', 'ushort');
  const launchValue = () =>
    `get_${pick('global_id', 'global_id', 'local_id', 'group_id', 'global_size', 'local_size', 'num_groups', 'global_offset')}(${pick(0, 0, 1, 2)})`;

  function value(names, depth = 2) {
    const leaf = () => pick(...names, ...names, names.at(-1), 'n', 'm', 'u', below(5), launchValue);
    if (depth === 0 || below(3) === 0) return leaf();
    const part = () => value(names, depth - 1);
    return pick(
      () => `(${part()} ${pick('+', '-', '*')} ${part()})`,
      () => `(${part()} + ${part()})`,
      () => `(${part()} ${pick('/', '%')} ${pick('m', 2, 3, '-3')})`,
      () => `(${part()} ${pick('&', '|', '^')} ${part()})`,
      () => `(${part()} ${pick('>>', '<<')} ${pick(1, 2, 'm', 33)})`,
      () => `${pick('min', 'max')}((int)${part()}, (int)${part()})`,
      () => `min((uint)${part()}, u)`,
      () => `clamp((int)${part()}, 0, m)`,
      () => `(${type()})(${part()} ${pick('+ 254', '- 2', '* 100', '')})`,
      () => `(${test(names, depth - 1)} ? ${part()} : ${part()})`,
      () => `${pick('-', '~', '!', 'abs')}((int)${part()})`,
      () => `capped(${part()}, ${part()})`,
      () => pick(`data[${part()} & 7]`, `get_first(data, ${part()})`),
      () => `((int2)((int)${part()}, m) ${pick('+', '<', '==', '&&', '*')} (int2)(2, n)).${pick('x', 'y')}`,
    );
  }

  function test(names, depth = 1) {
    const compare = () =>
      `${value(names, depth)} ${pick('<', '<', '<=', '>', '>=', '==', '!=')} ${value(names, depth)}`;
    if (depth === 0) return compare();
    return pick(
      compare,
      compare,
      () => `(${compare()} ${pick('&&', '||')} ${test(names, 0)})`,
      () => `!(${compare()})`,
    );
  }

  function access(names) {
    const at = () => value(names, below(3));
    return pick(
      () => `y[${at()}] = 1;`,
      () => `y[${names.at(-1)}] = 1;`,
      () => `y[${at()}] = x[${at()}];`,
      () => `*(y + ${at()} - 1) = ${test(names)} ? x[${at()}] : 1;`,
      () => `vstore2(vload2(${at()}, x), ${at()}, y);`,
      () => `((global Triple *)y)[${at()}].${pick('a', 'b[1]')} = 1;`,
      () => `put(y + ${below(2)}, ${at()}, ${at()});`,
      () => `*p${pick('++', '', '--')} = 1;`,
    );
  }

  function loop(names, depth) {
    const k = `k${count++}`;
    const small = () => pick('m', 3, `(int)(${value(names, 1)} & 3)`);
    const body = block([...names, k], depth, ['break;', 'continue;']);
    return pick(
      () =>
        `for (${type()} ${k} = ${small()}; ${k} ${pick('<', '<=')} ${small()}; ${k} += ${pick(1, 1, 2, 'm')}) ${body}`,
      () => `for (int ${k} = ${small()}; ${k} ${pick('>', '>=')} ${pick(0, -1, 'n')}; ${k}--) ${body}`,
      () => `for (${type()} ${k} = ${small()}; ${k} ${pick('>', '!=')} 0; --${k}) ${body}`,
      () => `for (int ${k} = get_global_id(0); ${k} < n; ${k} += get_global_size(0)) ${body}`,
      () => `for (int ${k} = -1; ${k} < u; ${k}++) ${body}`,
      () => `for (uchar ${k} = 254; ${k} != 1; ${k}++) ${body}`,
      () => `for (int ${k} = 0; ${k} < m && ${test([...names, k], 0)}; ${k}++, p++) ${body}`,
      () => `for (int ${k} = 4; ${k} > 0; ${k} >>= 1) ${body}`,
      () => `{ int ${k} = 0; while (${k} < m) { ${k}++; ${body} } ${access([...names, k])} }`,
      () => `{ int ${k} = ${small()}; while (${k}-- > 0) ${body} }`,
      () => `{ int ${k} = 0; do ${body} while (++${k} < ${small()}); }`,
    );
  }

  function statement(names, depth, exits) {
    const simple = [
      () => access(names),
      () => access(names),
      () => `if (${test(names)}) ${pick('return;', ...exits)}`,
      () => `${pick('a', 'b')} ${pick('=', '+=', '-=')} ${value(names, 1)};`,
      () => `p += ${value(names, 0)};`,
    ];
    if (depth === 0) return pick(...simple);
    const inner = (more = []) => block(names, depth - 1, [...exits, ...more]);
    return pick(
      ...simple,
      () => `if (${test(names)}) ${inner()}`,
      () => `if (${test(names)}) ${inner()} else ${inner()}`,
      () => loop(names, depth - 1),
      () => loop(names, depth - 1),
      () =>
        `switch (${value(names, 1)}) { case 0: ${inner(['break;'])} ${pick('break;', '')} case 2: ${inner()} break; ${pick('default:', 'case 1:')} ${inner()} }`,
    );
  }

  const block = (names, depth, exits) => `{ ${range(1 + below(2), () => statement(names, depth, exits)).join('\n')} }`;
  const names = ['a', 'b', 'i'];
  const head = `${type()} i = get_global_id(0); ${type()} a = ${value(['i'], 1)}; ${type()} b = ${value(['i'], 1)}; global int *p = y;`;
  return kernel(name, `${head}\n${block(names, 2, [])}\n${pick('', () => access(names))}`);
}

export function randomLaunch({ below, pick }) {
  const rank = pick(1, 1, 2, 3);
  const local = range(rank, () => 1 + below(rank === 1 ? 4 : 2));
  const roundUp = below(3) === 0;
  const global = local.map((size) => size * (1 + below(rank === 1 ? 3 : 2)) - (roundUp ? below(size) : 0));
  const offset = local.map(() => pick(0, 0, 0, 1, 3));
  const items = global.reduce((all, size) => all * size);
  const length = () => pick(items, items, 1 + below(6), 1 + below(20), 1 + below(60), 300);
  const scalars = [pick(global[0], below(12) - 3), 1 + below(4), below(8)];
  return {
    global,
    local,
    options: { offset, roundUp },
    lengths: [length(), length()],
    scalars,
    data: range(8, () => below(6)),
  };
}
