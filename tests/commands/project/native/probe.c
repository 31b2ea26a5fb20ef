#include "probe.h"

void Probe__attach_step(Probe__attach_out *_out) { _out->probe.offset = -40; }

void Probe__celsius_step(Probe__handle probe, int raw[2], Probe__celsius_out *_out) {
  _out->degrees = (raw[0] + raw[1]) / 2 + probe.offset;
}

void Probe__average_reset(Probe__average_mem *self) { self->sum = self->count = 0; }

void Probe__average_step(float x, Probe__average_out *_out, Probe__average_mem *self) {
  self->sum += x;
  self->count += 1;
  _out->mean = self->sum / self->count;
}
