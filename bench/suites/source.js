import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EasyCL, MemoryCache, TemplatedKernel } from 'easycl';
import { check, compare, scratch, target, timed } from '../harness.js';

/** Helpers that call each other through macros and typedefs, in a branch that the compiler skips and easycl reads. */
function sourceOf(megabytes) {
  let text = '#include "h.h"\n#if 0\n';
  for (let n = 1; text.length < megabytes * 1e6; n++) {
    text += `/* helper ${n} */\ntypedef float t${n};\n#define M${n}(x) f${n - 1}(x)\nt${n} f${n}(t${n} x) { return M${n}(x) * 2.0f; }\n`;
  }
  return `${text}#endif\nkernel void k(global int *y) { *y = VALUE; }\n`;
}

export default async function source({ cl }) {
  const folder = scratch();
  writeFileSync(join(folder, 'h.h'), '#define VALUE 7');
  let renders = 0;
  const samplers = (megabytes) => {
    const [path, text] = [join(folder, `${megabytes}.cl`), sourceOf(megabytes)];
    writeFileSync(path, text);
    const build = (builder) => () => {
      let kernel;
      const elapsed = timed(1, () => (kernel = builder.buildKernel(path, 'k')));
      const y = [0];
      kernel.out(y).run1d(1);
      check(y[0] === 7, 'the large source');
      return elapsed;
    };
    const template = text.replaceAll('2.0f', '<%= float(2) %>');
    return {
      miss: build(EasyCL.create({ cache: false })),
      hit: build(EasyCL.create({ cache: new MemoryCache() })),
      render() {
        // A new text each time: V8 keeps the code that it compiled for the last one.
        const head = `// ${++renders}\n`;
        const [given, expected] = [head + template, head + text];
        return timed(1, () => check(new TemplatedKernel(cl).render(given) === expected, 'the large template'));
      },
    };
  };
  const [small, large] = [samplers(1), samplers(5)];
  for (const kind of Object.keys(small)) {
    const times = await compare(`Large source: ${kind}`, { '1 MB': small[kind], '5 MB': large[kind] }, { rounds: 9 });
    target(`${kind}: time for each byte, 5 MB / 1 MB`, times['5 MB'] / times['1 MB'] / 5, 'at most', 1.5);
    if (kind === 'hit') target('hit: ms for each megabyte', times['5 MB'] / 5, 'at most', 15);
  }
}
