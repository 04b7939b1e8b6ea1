import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { planLaunch } from '../../../src/easycl/launch/planLaunch';

const GPU = {
  kernel: 'k',
  device: 'a GPU',
  maxWorkGroupSize: 1024,
  deviceWorkGroupSize: 1024,
  preferredMultiple: 32,
  maxWorkItemSizes: [1024, 1024, 64],
  maxGlobalSize: Number.MAX_SAFE_INTEGER,
  privateBytes: 0,
  maxGroupPrivateBytes: Infinity,
};
const SEES_SIZE = { ...GPU, unsplittableReason: 'it uses get_global_size' };
const SEES_GROUPS = { ...GPU, unsplittableReason: 'it uses get_local_id', usesWorkGroups: 'it uses get_local_id' };
const groupsOf = (limits, global, local) => planLaunch(limits, { global, local }).parts.map((part) => part.local);
const product = (sizes) => sizes.reduce((all, size) => all * size);

test.each([[[1001, 1001]], [[12, 100000]], [[1000, 1000]], [[1009, 1024]], [[999999]], [[101, 101, 101]]])(
  '%j runs as one launch, in groups that fill a warp and keep rows together',
  (global) => {
    for (const limits of [SEES_SIZE, { ...SEES_SIZE, compilesEachLocalSize: true }]) {
      const groups = groupsOf(limits, global);
      expect(groups).toHaveLength(1);
      expect(product(groups[0])).toBeGreaterThanOrEqual(32);
      expect(groups[0][0]).toBeGreaterThanOrEqual(Math.min(global[0], 4));
    }
  },
);

test('a kernel that can be split is not, if a good group divides its size', () => {
  expect(groupsOf(GPU, [1000, 1000])).toHaveLength(1);
  expect(groupsOf(GPU, [12, 100000])).toEqual([[12, 16]]);
});

test('a remainder is one group', () => {
  expect(groupsOf(GPU, 1000, 64)).toEqual([[64], [40]]);
  expect(groupsOf(GPU, 1000003)).toEqual([[256], [67]]);
  expect(groupsOf(GPU, 10)).toEqual([[10]]);
});

test('a kernel that works on local memory keeps a power of two', () => {
  expect(groupsOf({ ...SEES_GROUPS, usesLocalMemory: true }, 100004)).toEqual([[4]]);
});

test('where only groups of 1 are possible, one warning names roundUp', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  for (const size of [1000003, 1000033]) expect(groupsOf(SEES_SIZE, size)).toEqual([[1]]);
  expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining('{ roundUp: true }')]);
});

test("a local size above the kernel's limit is a hint, unless the kernel can tell", () => {
  expect(groupsOf({ ...GPU, maxWorkGroupSize: 32 }, 128, 64)).toEqual([[32]]);
  expect(groupsOf({ ...SEES_SIZE, maxWorkGroupSize: 32 }, 128, 64)).toEqual([[32]]);
  const limited = { ...SEES_GROUPS, maxWorkGroupSize: 32 };
  expect(() => groupsOf(limited, 128, 64)).toThrow('allows 32 work-items');
  expect(groupsOf({ ...limited, triesLargerGroups: true }, 128, 64)).toEqual([[64]]);
});

test('the parts of any launch are allowed, and hold each work-item once', () => {
  vi.spyOn(process, 'emitWarning').mockReturnValue();
  const sizes = fc.array(fc.integer({ min: 1, max: 1500 }), { minLength: 1, maxLength: 3 });
  const limits = fc.tuple(
    fc.constantFrom(GPU, SEES_SIZE, SEES_GROUPS),
    fc.constantFrom(1, 24, 32, 256, 1024),
    fc.boolean(),
  );
  fc.assert(
    fc.property(sizes, limits, (global, [kind, maxWorkGroupSize, compilesEachLocalSize]) => {
      fc.pre(product(global) < 2 ** 31);
      const { parts } = planLaunch({ ...kind, maxWorkGroupSize, compilesEachLocalSize }, { global });
      if (kind.unsplittableReason) expect(parts).toHaveLength(1);
      expect(parts.reduce((all, part) => all + product(part.global), 0)).toBe(product(global));
      for (const part of parts) {
        const isApart = (other) => other === part || global.some((_, axis) => other.offset[axis] !== part.offset[axis]);
        const isAllowed = (size, axis) =>
          size <= kind.maxWorkItemSizes[axis] &&
          part.global[axis] % size === 0 &&
          part.offset[axis] + part.global[axis] <= global[axis];
        expect([product(part.local) <= maxWorkGroupSize, part.local.every(isAllowed), parts.every(isApart)]).toEqual([
          true,
          true,
          true,
        ]);
      }
    }),
    { numRuns: 500 },
  );
});
