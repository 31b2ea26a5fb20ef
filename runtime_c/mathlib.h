/* Mathlib's functions in heptc's calling convention, for hand-written C. Generated code does not need them. */

#ifndef BZRC_MATHLIB_H
#define BZRC_MATHLIB_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Mathlib__float_out { float y; } Mathlib__float_out;
typedef struct Mathlib__ceil_out { float y; } Mathlib__ceil_out;
typedef struct Mathlib__floor_out { float y; } Mathlib__floor_out;
typedef struct Mathlib__sin_out { float y; } Mathlib__sin_out;
typedef struct Mathlib__cos_out { float y; } Mathlib__cos_out;
typedef struct Mathlib__tan_out { float y; } Mathlib__tan_out;
typedef struct Mathlib__asin_out { float y; } Mathlib__asin_out;
typedef struct Mathlib__acos_out { float y; } Mathlib__acos_out;
typedef struct Mathlib__atan_out { float y; } Mathlib__atan_out;
typedef struct Mathlib__min_float_out { float z; } Mathlib__min_float_out;
typedef struct Mathlib__max_float_out { float z; } Mathlib__max_float_out;

void Mathlib__float_step(int x, Mathlib__float_out *_out);
void Mathlib__ceil_step(float x, Mathlib__ceil_out *_out);
void Mathlib__floor_step(float x, Mathlib__floor_out *_out);
void Mathlib__sin_step(float x, Mathlib__sin_out *_out);
void Mathlib__cos_step(float x, Mathlib__cos_out *_out);
void Mathlib__tan_step(float x, Mathlib__tan_out *_out);
void Mathlib__asin_step(float x, Mathlib__asin_out *_out);
void Mathlib__acos_step(float x, Mathlib__acos_out *_out);
void Mathlib__atan_step(float x, Mathlib__atan_out *_out);
void Mathlib__min_float_step(float x, float y, Mathlib__min_float_out *_out);
void Mathlib__max_float_step(float x, float y, Mathlib__max_float_out *_out);

#ifdef __cplusplus
}
#endif

#endif
