#ifndef PROBE_H
#define PROBE_H

#include "probe_types.h"

typedef struct { Probe__handle probe; } Probe__attach_out;
typedef struct { int degrees; } Probe__celsius_out;
typedef struct { float mean; } Probe__average_out;
typedef struct { float sum, count; } Probe__average_mem;

void Probe__attach_step(Probe__attach_out *_out);
void Probe__celsius_step(Probe__handle probe, int raw[2], Probe__celsius_out *_out);
void Probe__average_reset(Probe__average_mem *self);
void Probe__average_step(float x, Probe__average_out *_out, Probe__average_mem *self);

#endif
