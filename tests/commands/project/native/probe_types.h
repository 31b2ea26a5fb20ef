#ifndef PROBE_TYPES_H
#define PROBE_TYPES_H

typedef struct {
  int offset;
} Probe__handle;

#endif
