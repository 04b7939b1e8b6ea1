import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { BUILT_PACKAGE, projectRoot } from './support/helpers.js';

const typesFile = join(projectRoot, 'dist/index.d.cts');
const program = ts.createProgram([typesFile], { target: ts.ScriptTarget.ES2022, types: [] });
const checker = program.getTypeChecker();
const exported = checker
  .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(typesFile)))
  .map((alias) => checker.getAliasedSymbol(alias));
const namesIn = (page) => new Set(readFileSync(join(projectRoot, 'docs', page), 'utf8').match(/(?<=`)\w+(?=`)/g));

test('the types promise exactly the values that the package has', async () => {
  const promised = exported.filter(({ flags }) => flags & ts.SymbolFlags.Value).map(({ name }) => name);
  expect(promised.sort()).toEqual(Object.keys(await import(BUILT_PACKAGE)).sort());
});

test('every public name is in the reference', () => {
  const isOurs = ({ name, declarations: [declaration] = [] }) =>
    /^[a-z]/.test(name) &&
    declaration?.getSourceFile().fileName === typesFile &&
    !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const members = exported
    .filter(({ flags }) => flags & ts.SymbolFlags.Class)
    .flatMap((symbol) =>
      [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)].flatMap((type) =>
        type.getProperties().filter(isOurs),
      ),
    );
  // A name is a heading, or the first cell of a table's row.
  const page = readFileSync(join(projectRoot, 'docs/reference.md'), 'utf8');
  const documented = new Set(page.match(/(?<=^#+ |<\/a> (~~)?`)\w+/gm));
  expect(members.length).toBeGreaterThan(100);
  expect([...exported, ...members].map(({ name }) => name).filter((name) => !documented.has(name))).toEqual([]);
});

test('every error code is explained', () => {
  const codes = checker
    .getDeclaredTypeOfSymbol(exported.find(({ name }) => name === 'ErrorCode'))
    .types.map(({ value }) => value);
  const documented = namesIn('troubleshooting.md');
  expect(codes.filter((code) => !documented.has(code))).toEqual([]);
});
