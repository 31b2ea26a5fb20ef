/* Makefiles in heptc's style compile this file. */

#include <math.h>

#include "mathlib.h"

void Mathlib__float_step(int x, Mathlib__float_out *_out) { _out->y = (float)x; }
void Mathlib__ceil_step(float x, Mathlib__ceil_out *_out) { _out->y = ceilf(x); }
void Mathlib__floor_step(float x, Mathlib__floor_out *_out) { _out->y = floorf(x); }
void Mathlib__sin_step(float x, Mathlib__sin_out *_out) { _out->y = sinf(x); }
void Mathlib__cos_step(float x, Mathlib__cos_out *_out) { _out->y = cosf(x); }
void Mathlib__tan_step(float x, Mathlib__tan_out *_out) { _out->y = tanf(x); }
void Mathlib__asin_step(float x, Mathlib__asin_out *_out) { _out->y = asinf(x); }
void Mathlib__acos_step(float x, Mathlib__acos_out *_out) { _out->y = acosf(x); }
void Mathlib__atan_step(float x, Mathlib__atan_out *_out) { _out->y = atanf(x); }
void Mathlib__min_float_step(float x, float y, Mathlib__min_float_out *_out) { _out->z = x < y ? x : y; }
void Mathlib__max_float_step(float x, float y, Mathlib__max_float_out *_out) { _out->z = x > y ? x : y; }
