import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sourceFromFile, sourceFromString } from '../../../src/source/text/files';
import { inlineIncludes } from '../../../src/source/preprocess/includes';
import { parseOptions } from '../../../src/source/preprocess/options';
import { expectError, range, scratch } from '../../support/helpers.js';

const inline = (files) => inlineIncludes([sourceFromFile(join(scratch(files), 'h0'))], parseOptions());

/** A small preprocessor. It gives each surviving word with its file and line, or how it failed. */
function preprocess(files, root) {
  const [words, defined, once] = [[], new Set(), new Set()];
  const read = (path, stack) => {
    if (once.has(path)) return;
    if (!(path in files)) throw 'error';
    if (stack.filter((open) => open === path).length > 2) throw 'recursive';
    const arms = [];
    let [name, line] = [path, 0];
    for (const text of files[path].split('\n')) {
      const [head, first, second] = text.replaceAll('"', '').split(' ');
      line++;
      if (head === '#ifdef' || head === '#ifndef') arms.push(defined.has(first) === (head === '#ifdef'));
      else if (head === '#else') arms.push(!arms.pop());
      else if (head === '#endif') arms.pop();
      else if (arms.includes(false) || !head || head === '//') continue;
      else if (head === '#define') defined.add(first);
      else if (head === '#undef') defined.delete(first);
      else if (head === '#pragma') once.add(path);
      else if (head === '#include') read(first, [...stack, path]);
      else if (head === '#line') [line, name] = [first - 1, second];
      else if (head === '#error') throw 'error';
      else words.push(`${name}:${line}:${head}`);
    }
  };
  try {
    read(root, []);
    return words;
  } catch (failure) {
    return failure;
  }
}

test('the inlined text preprocesses to what the files do, line numbers included', () => {
  const macro = fc.constantFrom('A', 'B', 'G0', 'G1', 'G2', 'G3');
  const { block } = fc.letrec((tie) => ({
    block: fc.array(tie('item'), { maxLength: 4 }).map((items) => items.join('\n')),
    item: fc.oneof(
      { maxDepth: 2 },
      { weight: 3, arbitrary: fc.constantFrom('x', 'y', '// #include "h1"') },
      { weight: 5, arbitrary: fc.constantFrom(0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 9).map((n) => `#include "h${n}"`) },
      { weight: 2, arbitrary: fc.tuple(fc.constantFrom('#define', '#undef'), macro).map((parts) => parts.join(' ')) },
      {
        weight: 2,
        arbitrary: fc
          .tuple(macro, tie('block'), tie('block'))
          .map(([name, yes, no]) => `#ifdef ${name}\n${yes}\n#else\n${no}\n#endif`),
      },
      fc.constant('#pragma once'),
    ),
  }));
  const guarded = (guard, body) => `#ifndef ${guard}\n#define ${guard}\n${body}\n#endif`;
  const file = (n) =>
    fc
      .tuple(fc.nat(5), block)
      .map(([kind, body]) => [body, `#pragma once\n${body}`, guarded('G1', body)][kind] ?? guarded(`G${n}`, body));
  fc.assert(
    fc.property(fc.record({ h0: file(0), h1: file(1), h2: file(2), h3: file(3) }), (files) => {
      fc.pre(files.h0.trim() !== '');
      const actual = preprocess({ all: inline(files).text }, 'all');
      const expected = preprocess(files, 'h0');
      fc.pre(expected !== 'recursive');
      expect(actual).toEqual(expected);
    }),
    { numRuns: 500 },
  );
});

const ladder = (levels, text) =>
  Object.fromEntries(range(levels, (n) => [`h${n}`, text(n, n + 1 < levels ? `#include "h${n + 1}"\n` : '')]));

test.each([
  ['guards', (n, next) => `#ifndef H${n}\n#define H${n}\n${next}${next}int v${n};\n#endif\n`],
  ['#pragma once', (n, next) => `#pragma once\n${next}${next}int v${n};\n`],
])('with %s, a header that is reached 2^100 ways is inlined once', (_, text) => {
  expect(inline(ladder(100, text)).text.match(/int v/g)).toHaveLength(100);
});

test('what is past a limit is refused', () => {
  expect(inline(ladder(200, (n, next) => `${next}int v;`)).text.match(/int v/g)).toHaveLength(200);
  expectError(() => inline(ladder(203, (n, next) => `${next}int v;`)), 'LIMIT_EXCEEDED', 'more than 200 deep');
  expectError(() => inline(ladder(60, (n, next) => `${next}${next}int v;`)), 'LIMIT_EXCEEDED', 'more than 100000');
  expectError(
    () => inline({ h0: '#include "big"\n'.repeat(40), big: 'x'.repeat(2 ** 20) }),
    'LIMIT_EXCEEDED',
    '32 MiB',
  );
  expectError(() => sourceFromString('x'.repeat(2 ** 25 + 1)), 'LIMIT_EXCEEDED', '32 MiB');
});

test.each([
  '#include NAME',
  '%:include NAME',
  '#inc\\\nlude NAME',
  '#include_next <a>',
  '#if __has_include(NAME)\n#endif',
])('%j is left to the compiler', (h0) => expect(inline({ h0 }).hasUnresolvedInclude).toBe(true));

test("a macro's value cannot become a second line or a compiler option", () => {
  expect(parseOptions({ defines: { A: '1 -D B=2' }, options: '-D "T=unsigned int" -DS=\\"s\\" -w' })).toMatchObject({
    prelude: '#define T unsigned int\n#define S "s"\n#define A 1 -D B=2\n',
    flags: '-w',
  });
  const bad = [{ A: '1\n#include "x"' }, { A: '1 \\' }, { A: '/*' }, { 'A B': 1 }, { A: NaN }, { A: {} }];
  for (const defines of bad) expectError(() => parseOptions({ defines }), 'INVALID_VALUE');
  for (const options of ['-D', '-D "A', 5, { define: {} }]) expectError(() => parseOptions(options), 'INVALID_VALUE');
});
