// <easycl/atomic.h>: atomic add, min and max of floats. Each returns the value that it found.
//   float easycl_atomic_add(volatile global float *target, float value), and _min and _max
//   float easycl_atomic_add_local(volatile local float *target, float value), and _min_local and _max_local
// In min and max a NaN wins, as in the operations of those names.
#ifndef EASYCL_ATOMIC_H
#define EASYCL_ATOMIC_H

// Bits are compared, since a NaN never equals itself and the loop would not end. The first read is atomic too, or it
// would be a race. Static, so that units which are linked together can each include this.
#define EASYCL_FLOAT_ATOMIC(name, space, result) \
  static inline __attribute__((unused)) float name(volatile space float *target, float value) { \
    volatile space uint *bits = (volatile space uint *)target; \
    uint found = atomic_or(bits, 0u), expected; \
    do { \
      expected = found; \
      const float old = as_float(expected); \
      const uint wanted = as_uint(result); \
      if (wanted != expected) found = atomic_cmpxchg(bits, expected, wanted); \
    } while (found != expected); \
    return as_float(found); \
  }

EASYCL_FLOAT_ATOMIC(easycl_atomic_add, __global, old + value)
EASYCL_FLOAT_ATOMIC(easycl_atomic_min, __global, value < old || isnan(value) ? value : old)
EASYCL_FLOAT_ATOMIC(easycl_atomic_max, __global, value > old || isnan(value) ? value : old)
EASYCL_FLOAT_ATOMIC(easycl_atomic_add_local, __local, old + value)
EASYCL_FLOAT_ATOMIC(easycl_atomic_min_local, __local, value < old || isnan(value) ? value : old)
EASYCL_FLOAT_ATOMIC(easycl_atomic_max_local, __local, value > old || isnan(value) ? value : old)

#undef EASYCL_FLOAT_ATOMIC
#endif
