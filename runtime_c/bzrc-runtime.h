/* Heptagon's operations, for generated code. Each is defined for all its arguments. */

#ifndef BZRC_RUNTIME_H
#define BZRC_RUNTIME_H

/* No other header: it would bring its names into the user's C, and a module's header may hide it. */
#include <stdbool.h>

#ifdef __GNUC__
#define BZRC_UNUSED __attribute__((unused))
#define BZRC_INLINE static inline __attribute__((always_inline, unused))
#else
#define BZRC_UNUSED
#define BZRC_INLINE static inline
#endif

/* The storage of variables that are too large for a stack. Define it as nothing, or as
   `static _Thread_local`, to step such a node from several threads at once. */
#ifndef BZRC_SCRATCH
#define BZRC_SCRATCH static
#endif

/* A null pointer is the empty string. */
typedef char *bzrc_string;

#ifdef BZRC_CHECK_ASSUMPTIONS
/* Yours to define. A step calls it whenever the assumption of its node's contract is false. */
#ifdef __cplusplus
extern "C"
#endif
void bzrc_assumption_broken(const char *node);
#endif

#define BZRC_INT_BITS ((sizeof(int) == sizeof(short)) ? 16u : 32u)

/* `int` wraps. Unsigned arithmetic does so without undefined behaviour. */
BZRC_INLINE int bzrc_signed(unsigned a) { return (int)a; }
BZRC_INLINE int bzrc_add(int a, int b) { return bzrc_signed((unsigned)a + (unsigned)b); }
BZRC_INLINE int bzrc_subtract(int a, int b) { return bzrc_signed((unsigned)a - (unsigned)b); }
BZRC_INLINE int bzrc_multiply(int a, int b) { return bzrc_signed((unsigned)a * (unsigned)b); }
BZRC_INLINE int bzrc_negate(int a) { return bzrc_signed(0u - (unsigned)a); }
BZRC_INLINE int bzrc_wrap16(int a) { return (short)a; }

/* x / 0 is 0, and x % 0 is x. */
BZRC_INLINE int bzrc_divide(int a, int b) { return (b == 0) ? 0 : ((b == -1) ? bzrc_negate(a) : (a / b)); }
BZRC_INLINE int bzrc_remainder(int a, int b) { return (b == 0) ? a : ((b == -1) ? 0 : (a % b)); }

BZRC_INLINE int bzrc_bit_and(int a, int b) { return bzrc_signed((unsigned)a & (unsigned)b); }
BZRC_INLINE int bzrc_bit_or(int a, int b) { return bzrc_signed((unsigned)a | (unsigned)b); }
BZRC_INLINE int bzrc_complement(int a) { return bzrc_signed(~(unsigned)a); }

/* A count that is negative or too large shifts every bit out. */
BZRC_INLINE int bzrc_shift_left(int a, int count) {
  return ((unsigned)count < BZRC_INT_BITS) ? bzrc_signed((unsigned)a << (unsigned)count) : 0;
}

BZRC_INLINE int bzrc_shift_right(int a, int count) {
  unsigned bits = ((unsigned)count < BZRC_INT_BITS) ? (unsigned)count : (BZRC_INT_BITS - 1u);
  return bzrc_signed((a < 0) ? ~(~(unsigned)a >> bits) : ((unsigned)a >> bits));
}

/* Keeps a compiler from warning when a program states the obvious. */
BZRC_INLINE int bzrc_value(int a) { return a; }

/* Any value but 0 is true. */
BZRC_INLINE bool bzrc_same(bool a, bool b) { return a == b; }
BZRC_INLINE bool bzrc_xor(bool a, bool b) { return a != b; }

BZRC_INLINE bool bzrc_same_string(const char *a, const char *b) {
  const char *left = a ? a : "";
  const char *right = b ? b : "";
  while ((*left != '\0') && (*left == *right)) {
    left++;
    right++;
  }
  return *left == *right;
}

BZRC_INLINE int bzrc_between(int index, int length) {
  return (index >= length) ? bzrc_subtract(length, 1) : ((index < 0) ? 0 : index);
}

/* Each operation rounds once, to single precision. A volatile variable takes away the excess precision of an x87, and
   keeps GCC from fusing a product with a sum. Other compilers fuse only within one expression. */
#if defined(_M_IX86) || (defined(__FLT_EVAL_METHOD__) && (__FLT_EVAL_METHOD__ != 0) && (__FLT_EVAL_METHOD__ != 16))
typedef volatile float bzrc_rounded;
#else
typedef float bzrc_rounded;
#endif
#if defined(__FP_FAST_FMAF) && !defined(__clang__)
typedef volatile float bzrc_unfused;
#else
typedef bzrc_rounded bzrc_unfused;
#endif

BZRC_INLINE float bzrc_float(float a) { bzrc_rounded result = a; return result; }
BZRC_INLINE float bzrc_float_of_int(int a) { return bzrc_float((float)a); }
BZRC_INLINE float bzrc_float_add(float a, float b) { return bzrc_float(a + b); }
BZRC_INLINE float bzrc_float_subtract(float a, float b) { return bzrc_float(a - b); }
BZRC_INLINE float bzrc_float_multiply(float a, float b) { bzrc_unfused result = a * b; return result; }
/* A division by a power of two becomes a product. */
BZRC_INLINE float bzrc_float_divide(float a, float b) { bzrc_unfused result = a / b; return result; }
BZRC_INLINE float bzrc_min_float(float a, float b) { return (a < b) ? a : b; }
BZRC_INLINE float bzrc_max_float(float a, float b) { return (a > b) ? a : b; }

BZRC_INLINE int bzrc_do_stuff(int amount) {
  volatile int left = amount;
  while (left > 0) {
    left = left - 1;
  }
  return amount;
}

#endif
