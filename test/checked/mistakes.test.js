import { expect, test } from 'vitest';
import { driver, resultOf } from '../support/helpers.js';

// Each would crash or corrupt an unchecked process. A form has its body, the spoilt element of `index` that sends it outside, what
// the message then says, and its result for good data. Work-item i has index[i] = n - 1 - i and x[i] = 1 + i % 5.
const FORMS = `{
  gather: ['y[i] = x[index[i]];', 2 ** 31 - 1, 'read x[index[i]] at x[2147483647]', (i) => xAt(n - 1 - i)],
  scatter: ['y[index[i]] = x[i];', -(2 ** 30), 'wrote y[index[i]] at y[-1073741824]', (i) => xAt(n - 1 - i)],
  append: ['if (i % 8 == 0 || index[i] < 0) y[n - n / 8 + atomic_inc(c)] = 1;', -1, 'atomic_inc(c)] at y[' + n + ']', (i) => +(i >= n - n / 8)],
  scaled: ['float scale = index[i] < 0 ? 1e8f : 0.25f; y[i] = x[(int)(i % 64 * scale)];', -1, 'at x[300000000]', (i) => xAt((i % 64) >> 2)],
  guarded: ['y[i] = 2; if (index[i] < 0) y[i + n] = 2;', -1, 'wrote y[i + n] at y[' + (n + 3) + ']', () => 2],
  search: ['for (int j = index[i] < 0 ? n - 9 : i; ; j++) if (x[j] > 0 && index[i] >= 0) { y[i] = x[j]; break; }', -1, 'read x[j] at x[' + n + ']', xAt],
}`;

const script = (n) => `
  const n = ${n};
  const xAt = (i) => 1 + (i % 5);
  const forms = Object.entries(${FORMS});
  const cl = EasyCL.create({ checked: true, cache: false });
  const program = cl.buildProgramFromString(forms.map(([name, [body]]) =>
    'kernel void ' + name + '(global const int *index, global const int *x, global int *y, global int *c, int n) { int i = get_global_id(0); ' + body + ' }',
  ).join('\\n'));
  const [index, x, y] = [0, 1, 2].map(() => new Int32Array(n));
  for (let i = 0; i < n; i++) (index[i] = n - 1 - i), (x[i] = xAt(i));
  const places = { host: [index, x, y], device: [index, x, y].map((array) => cl.array(array)) };
  const rows = [];
  for (const [line, [name, [, spoilt, said, expected]]] of forms.entries()) {
    for (const [place, arrays] of Object.entries(places)) {
      const launch = (third) => {
        if (place === 'host') index[3] = third;
        else arrays[0].set(3, third);
        program.kernel(name).in(arrays[0]).in(arrays[1]).inout(arrays[2].fill(0)).inout([0]).in(n).run1d(n, 64);
      };
      let error;
      try { launch(spoilt); } catch (caught) { error = caught; }
      launch(n - 4);
      const result = place === 'host' ? y : arrays[2].read();
      let wrong = 0;
      for (let i = 0; i < n; i++) if (result[i] !== expected(i)) wrong++;
      rows.push({ name, place, code: error?.code, message: error?.message, parts: ['<string>:' + (line + 1) + ' ', said], wrong });
    }
  }
  print(rows);`;

test.each(driver === 'oclgrind' ? [64] : [2 ** 24])(
  'indexes from data that leave %i elements are errors with the line, and the next launch is right',
  async (n) => {
    const rows = await resultOf(script(n));
    expect(rows).toHaveLength(12);
    for (const { parts, ...row } of rows) {
      expect(row).toMatchObject({ name: row.name, place: row.place, code: 'OUT_OF_RANGE', wrong: 0 });
      for (const part of parts) expect(row.message).toContain(part);
    }
  },
);
