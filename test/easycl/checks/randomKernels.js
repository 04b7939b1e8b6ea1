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
  typedef struct { char n; int dims[3]; struct { ushort m; long far; } inner; } Sizes;
  int dim(Sizes s, int axis) { return s.dims[axis]; }
  int m_of(const Sizes *s) { return s->inner.m; }
  void grow(int *size) { *size += 1; }
  void put_local(local int *p, short at) { p[at] = 1; }
  void put_private(int *p, short at) { p[at] = 1; }
`;

/**
 * `y` is only written and `x` only read. `data` has 8 small values, `n` may be negative, and `m` is small and positive. `s` has
 * copies of those. The fixed arrays are only written.
 */
const kernel = (name, body) =>
  `kernel void ${name}(global int *y, global const int *x, global const int *data, int n, int m, uint u, Sizes s) {\n` +
  `local int tile[6]; local int grid[3][4]; int own[8];\n${body}\n}`;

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
    'for (int k = 0; k < s.dims[1]; k++)',
    `for (int k = ${pick('n', 'n / 2', 'get_local_size(0)')}; ${pick('k > 0', 'k >= 2', 'k > m')}; ${pick('k >>= 1', 'k /= 2', 'k = k / 4')})`,
    `for (${pick('int', 'uint')} k = ${pick(1, 'm')}; k ${pick('<', '<=')} u; ${pick('k <<= 1', 'k *= 4', 'k = 2 * k', 'k += k')})`,
    'for (uint k = u; k; k >>= 1)',
    'do',
  );
  const index = () =>
    pick(
      ...['i', `i + ${below(3)}`, 'i - 1', '2 * i + 1', 'j * m + i', 'i + n', 'm - 1 - i + 6', 'i / 2', 'i % m'],
      '(l * get_global_size(1) + j) * get_global_size(0) + i',
      pick('i + s.inner.far', 'j * s.inner.m + i', 'i * dim(s, 1)', 'i + m_of(&s)', 'i + s.dims[i & 1]'),
      ...(loop ? ['k', 'k', 'i * m + k', 'k * m + j', 'i + k'] : []),
    );
  const access = pick(
    () => `y[${index()}] = x[${index()}];`,
    () => `y[${index()}] = 1;`,
    () => `vstore4(vload4(${pick('i', 'j')}, x), ${pick('i', 'i + 1')}, y);`,
    () => `${pick('tile', 'own', 'grid[1]')}[(short)(${index()})] = 1;`,
    () => `{ global int *q = ${pick('n > 2 ? y : 0', 'i == 1 ? 0 : y + 1')}; if (q) q[${index()}] = 1; }`,
  );
  const guard = pick(
    ...['', '', 'if (i < n)', 'if (i >= n) return;', 'if (i < n && j < m)', 'if (i >= n || j >= m) return;'],
    ...['if (i > 0 && i < n - 1)', 'if (i == 0)', 'if (i + 1 < u)', 'if (n <= i) {} else', 'if (i != 0)'],
    'if (i < s.n)',
  );
  const end = pick('k++; } while (k <= n);', '} while (++k < m);', '} while (k++ < m);', 'k *= 2; } while (k < n);');
  const work = loop === 'do' ? `{ int k = 1; do { ${access} ${end} }` : `${loop} ${access}`;
  return kernel(name, `${type} i = ${id(0)}, j = ${id(1)}, l = ${id(2)};\n${guard} ${work}`);
}

/** A kernel of any form. Its loops are short whatever the arguments. */
export function wildKernel(name, { below, pick }) {
  let count = 0;
  const type = () => pick('int', 'int', 'int', 'uint', 'size_t', 'uchar', 'char', 'long', 'ushort');
  const launchValue = () =>
    `get_${pick('global_id', 'global_id', 'local_id', 'group_id', 'global_size', 'local_size', 'num_groups', 'global_offset')}(${pick(0, 0, 1, 2)})`;

  const field = () => pick('s.n', 's.dims[0]', 's.dims[m % 3]', 's.inner.far', 'dim(s, 2)', 'm_of(&s)', 'copy.dims[1]');

  function value(names, depth = 2) {
    const leaf = () => pick(...names, ...names, names.at(-1), 'n', 'm', 'u', below(5), launchValue, field);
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
      () => `${pick('tile', 'own', 'grid[m & 1]')}[(short)${at()}] = 1;`,
      () => `${pick('put_local(tile', 'put_private(own + 1', 'put_local(m > 2 ? tile : grid[0]')}, ${at()});`,
      () =>
        `{ global int *q = ${test(names)} ? p : 0; if (${pick('q', 'q != 0')}) q[${at()}] = 1; else y[${at()}] = 1; }`,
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
      () =>
        `for (${type()} ${k} = ${pick(4, 'u', 'm * 9')}; ${k} ${pick('> 0', '>= m', '!= 0', '')}; ${k} ${pick('>>= 1', '/= 2', '>>= 2', '/= 3')}) ${body}`,
      () => `for (int ${k} = n; ${k} ${pick('!= 0', '< -1', '> 1')}; ${k} /= 2, p++) ${body}`,
      () =>
        `{ ${type()} ${k} = m; for (; ${k} ${pick('<', '<=')} u; ${k} ${pick('<<= 1', '*= 4', '*= 3')}) ${body} ${access([...names, k])} }`,
      () => `for (uchar ${k} = 32 * m; ${k} ${pick('> 0', `< 200 && ${k}`)}; ${k} <<= 1) ${body}`,
      () => `for (int ${k} = 0; ${k} < min(s.dims[1], 3); ${k}++) ${body}`,
      () =>
        `{ int ${k} = ${small()}; do ${body} while (${pick(`--${k} > 0`, `${k}--`, `${k} >>= 1`)}); ${access([...names, k])} }`,
      () => `{ ${type()} ${k} = 0; do { ${k} += 2; ${body} } while (${k} <= ${small()}); ${access([...names, k])} }`,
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
      () =>
        pick(
          's.n++;',
          'grow(s.dims);',
          'copy.dims[1] = 2;',
          'copy = s;',
          () => access(names),
          () => access(names),
        ),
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
  const head = `Sizes copy = s; ${type()} i = get_global_id(0); ${type()} a = ${value(['i'], 1)}; ${type()} b = ${value(['i'], 1)}; global int *p = y;`;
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
