import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inlineIncludes } from '../../../src/source/preprocess/includes';
import { parseOptions } from '../../../src/source/preprocess/options';
import { sourceFromFile, sourceFromString } from '../../../src/source/text/files';
import { renderTemplate } from '../../../src/templates/render';
import { scratch } from '../../support/helpers.js';

const root = scratch({
  'x.h': 'in_root',
  'only.h': 'in_root',
  'k.cl': 'in_root',
  'far/x.h': 'in_far',
  'far/k.cl': '#include "x.h"',
  'far/shared.h': '#include "x.h"',
  'far/once.h': '#pragma once\n#include "x.h"',
  'far/deep/up.cl': '#include "../x.h"',
  'far/deep/template.cl': "<%= include('../x.h') %>",
});
symlinkSync(`${root}/far/deep`, `${root}/link`);
for (const name of ['shared.h', 'once.h']) symlinkSync(`${root}/far/${name}`, `${root}/${name}`);

const found = (source, includeDirs) => inlineIncludes([source], parseOptions({ includeDirs })).text.match(/\bin_\w+/g);
const including = (...names) => sourceFromString(names.map((name) => `#include ${name}\n`).join(''), '<string>', root);

test('.. after a linked folder leaves the folder that it points to', () => {
  expect(found(sourceFromFile(`${root}/link/up.cl`))).toEqual(['in_far']);
  expect(found(sourceFromFile(`${root}/link/../k.cl`))).toEqual(['in_far']);
  expect(found(including('"link/../x.h"'))).toEqual(['in_far']);
  expect(found(including('<x.h>'), [`${root}/link/..`])).toEqual(['in_far']);
  expect(renderTemplate(sourceFromFile(`${root}/link/template.cl`), {}, []).text).toBe('in_far');
});

test('where that finds nothing, .. is the folder that holds the link', () => {
  expect(found(including('"link/../only.h"'))).toEqual(['in_root']);
  expect(found(sourceFromFile(`${root}/link/../only.h`))).toEqual(['in_root']);
});

test("a linked header's includes start beside the name that it was found by, and it is still one file", () => {
  expect(found(including('"shared.h"', '"far/shared.h"'))).toEqual(['in_root', 'in_far']);
  expect(found(including('"once.h"', '"far/once.h"'))).toEqual(['in_root']);
});
