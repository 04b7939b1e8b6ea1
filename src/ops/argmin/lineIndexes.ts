import type { EasyCL } from '../../easycl/EasyCL';
import { EasyCLError } from '../../errors/EasyCLError';
import { readMonoid } from '../common/monoid';
import { OperationProgram } from '../common/OperationProgram';
import { readParameters } from '../common/parameters';
import { PerEasyCL } from '../common/PerEasyCL';
import type { Shape } from '../common/shapes';
import { foldOf } from '../reduction/fold';
import { LineFold, type Lines } from '../reduction/LineFold';
import rank from './rank.cl?raw';

/**
 * For ranks of up to 32 bits: the rank and the index are packed into one `long`, so `min` compares both. The identity's
 * index is -1.
 */
const PACKED = {
  type: 'long',
  map: 'upsample((int)rank_of(x[i], flip), (uint)i)',
  combine: 'min(a, b)',
  identity: 'LONG_MAX',
  index: '(int)easycl_total',
};
/** For 64-bit ranks: the rank and the index are a `long2`. */
const PAIRED = {
  type: 'long2',
  map: '(long2)(rank_of(x[i], flip), i)',
  combine: 'a.x < b.x || (a.x == b.x && a.y < b.y) ? a : b',
  identity: '(long2)(LONG_MAX)',
  index: '(int)easycl_total.y',
};

interface LineIndexes {
  readonly lineFold: LineFold;
  /** The first kernel's inputs are `x` and `flip`. */
  readonly program: OperationProgram;
}
const prepared = new PerEasyCL<LineIndexes>();

/**
 * The reduction that finds the first index of the lowest rank in each row or column. `ranks` has the variables of
 * rank.cl.
 */
export function lineIndexes(
  name: string,
  cl: EasyCL,
  shape: Shape,
  ranks: { readonly key: string; readonly kind: string },
  { per, first, count, length }: Lines,
): LineIndexes {
  if (first + count * length > 2 ** 31) {
    const message = `${name}: with per or out, it takes at most ${2 ** 31} elements. Work in parts, with sub-buffers.`;
    throw new EasyCLError('LIMIT_EXCEEDED', message);
  }
  const { key, kind } = ranks;
  return prepared.get(cl, `${name} ${key} ${kind} ${shape} ${per}`, () => {
    const recipe = key === 'long' ? PAIRED : PACKED;
    const monoid = readMonoid(cl, { name, shape, preamble: '' }, recipe);
    const whole = foldOf(cl, shape, monoid, readParameters(name, `const ${key} *x, int flip`), recipe.map);
    const lineFold = new LineFold(cl, shape, monoid.type, per);
    // Turns the index in the whole matrix into one within the row or column.
    const value = `${recipe.index} < 0 ? -1 : (uint)${recipe.index} ${per === 'row' ? '%' : '/'} (uint)easycl_columns`;
    const { template, values, ...rest } = lineFold.source(whole.source, { type: 'int', value });
    const source = { ...rest, template: rank + template, values: { ...values, ...ranks } };
    return { lineFold, program: new OperationProgram(cl, name, source, true) };
  });
}
