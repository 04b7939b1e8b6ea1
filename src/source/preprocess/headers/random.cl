// <easycl/random.h>: Philox4x32-10, from Salmon and others, "Parallel Random Numbers: As Easy as 1, 2, 3" (2011).
// There is no state. A seed names a stream of 128-bit blocks, and a function of (seed, index) gives the element that
// random() puts at that index of an array of its type.
#ifndef EASYCL_RANDOM_H
#define EASYCL_RANDOM_H

#define EASYCL_PHILOX_M0 0xD2511F53UL
#define EASYCL_PHILOX_M1 0xCD9E8D57UL
#define EASYCL_PHILOX_W0 0x9E3779B9U
#define EASYCL_PHILOX_W1 0xBB67AE85U
// Static, so that units which are linked together can each include this.
#define EASYCL_RANDOM_FUNCTION static inline __attribute__((unused))

EASYCL_RANDOM_FUNCTION uint4 easycl_philox(uint4 counter, uint2 key) {
  uint a = counter.x, b = counter.y, c = counter.z, d = counter.w;
  for (uint turn = 0; turn < 10; turn++) {
    const ulong p = a * EASYCL_PHILOX_M0, q = c * EASYCL_PHILOX_M1;
    a = (uint)(q >> 32) ^ b ^ (key.x + turn * EASYCL_PHILOX_W0);
    c = (uint)(p >> 32) ^ d ^ (key.y + turn * EASYCL_PHILOX_W1);
    b = (uint)q;
    d = (uint)p;
  }
  return (uint4)(a, b, c, d);
}

// The functions that end in 4 give the elements from 4 * block on, for the cost of one.
EASYCL_RANDOM_FUNCTION uint4 easycl_bits4(ulong seed, ulong block) {
  return easycl_philox((uint4)((uint)block, (uint)(block >> 32), 0, 0), (uint2)((uint)seed, (uint)(seed >> 32)));
}

EASYCL_RANDOM_FUNCTION uint easycl_bits(ulong seed, ulong index) {
  const uint4 bits = easycl_bits4(seed, index / 4);
  const uint2 pair = index & 2 ? bits.hi : bits.lo;
  return index & 1 ? pair.y : pair.x;
}

// Only as many bits as the type holds are used, so nothing rounds: every device agrees, and none reaches 1.
EASYCL_RANDOM_FUNCTION float4 easycl_uniform4(ulong seed, ulong block) {
  return convert_float4(easycl_bits4(seed, block) >> 8) * 0x1p-24f;
}

EASYCL_RANDOM_FUNCTION float easycl_uniform(ulong seed, ulong index) {
  return (float)(easycl_bits(seed, index) >> 8) * 0x1p-24f;
}

// The half keeps the logarithm finite, and fabs keeps an inexact one from making a NaN.
EASYCL_RANDOM_FUNCTION float2 easycl_box_muller(uint2 bits) {
  const float radius = sqrt(2 * fabs(log(((float)bits.x + 0.5f) * 0x1p-32f)));
  const float angle = (float)(bits.y >> 8) * 0x1p-23f;
  return (float2)(radius * cospi(angle), radius * sinpi(angle));
}

EASYCL_RANDOM_FUNCTION float4 easycl_normal4(ulong seed, ulong block) {
  const uint4 bits = easycl_bits4(seed, block);
  return (float4)(easycl_box_muller(bits.lo), easycl_box_muller(bits.hi));
}

EASYCL_RANDOM_FUNCTION float easycl_normal(ulong seed, ulong index) {
  const uint4 bits = easycl_bits4(seed, index / 4);
  const float2 pair = easycl_box_muller(index & 2 ? bits.hi : bits.lo);
  return index & 1 ? pair.y : pair.x;
}

#ifdef cl_khr_fp64
// The functions that end in 2 give the elements from 2 * block on.
EASYCL_RANDOM_FUNCTION double2 easycl_uniform_double2(ulong seed, ulong block) {
  const uint4 bits = easycl_bits4(seed, block);
  return convert_double2(upsample(bits.odd, bits.even) >> 11) * 0x1p-53;
}

EASYCL_RANDOM_FUNCTION double easycl_uniform_double(ulong seed, ulong index) {
  const double2 pair = easycl_uniform_double2(seed, index / 2);
  return index & 1 ? pair.y : pair.x;
}

EASYCL_RANDOM_FUNCTION double2 easycl_normal_double2(ulong seed, ulong block) {
  const double2 pair = easycl_uniform_double2(seed, block);
  const double radius = sqrt(2 * fabs(log(1 - pair.x)));
  return (double2)(radius * cospi(2 * pair.y), radius * sinpi(2 * pair.y));
}

EASYCL_RANDOM_FUNCTION double easycl_normal_double(ulong seed, ulong index) {
  const double2 pair = easycl_normal_double2(seed, index / 2);
  return index & 1 ? pair.y : pair.x;
}
#endif

#endif
