/* For C that was written against heptc's library. */

#include "bzrc-runtime.h"

/* A project may keep an edited copy of heptc's header, which this one must not hide. */
#if defined(__GNUC__) && defined(__has_include_next)
#pragma GCC system_header
#if __has_include_next(<pervasives.h>)
#include_next <pervasives.h>
#endif
#endif

/* That header has the same guard. */
#ifndef DECADES_PERVASIVES_H
#define DECADES_PERVASIVES_H
#define BZRC_PERVASIVES_H

typedef float real;

BZRC_INLINE int between(int index, int length) { return bzrc_between(index, length); }

#endif
