import { expect, test } from 'vitest';
import { readKernel } from '../../support/frontEnd.js';

test.each([
  ['kernel void k() { local float t[4][8]; local int n; }', 4 * 8 * 4 + 4],
  ['#define N 3\ntypedef struct { char a; int b; } S; kernel void k() { __local S s[N + 1]; local float3 v[2]; }', 64],
  ['kernel void k(local int *given) { local int *p = given, *many[9]; int own[5]; }', 0],
  ['kernel void other() { local int t[100]; } kernel void k() { local char t[7]; }', 7],
])("a kernel's own local variables are counted, and nothing else: %s", (source, bytes) =>
  expect(readKernel(source).localBytes).toBe(bytes),
);
