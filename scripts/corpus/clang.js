// Clang as the judge of the front end. Used by the corpus and the tests.
import { spawnSync } from 'node:child_process';

const DIGRAPHS = new Map(Object.entries({ '<%': '{', '%>': '}', '<:': '[', ':>': ']', '%:': '#', '%:%:': '##' }));

export function clang(input, ...flags) {
  const all = ['-x', 'cl', '-cl-std=CL1.2', '-target', 'spir64', '-w', '-ferror-limit=0', ...flags, '-'];
  const { error, status, stdout, stderr } = spawnSync('clang', all, { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (error) throw error;
  if (status !== 0) throw new Error(`clang refused the source:\n${stderr.match(/^.*error: .*\n.*/gm)?.join('\n')}`);
  return { stdout, stderr };
}

/** The tokens of `clang -E`, as clang itself splits them. */
export function clangTokens(source, ...flags) {
  const { stderr } = clang(source, '-cl-no-stdinc', '-fsyntax-only', '-Xclang', '-dump-tokens', ...flags);
  return [...stderr.matchAll(/^\w+ '(.+?)'\t/gm)].map(([, text]) => DIGRAPHS.get(text) ?? text);
}
