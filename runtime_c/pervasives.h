/* For C that was written against heptc's library. */

#ifndef BZRC_PERVASIVES_H
#define BZRC_PERVASIVES_H

#include "bzrc-runtime.h"

#ifndef __cplusplus
typedef bzrc_string string;
#endif

BZRC_INLINE int between(int index, int length) { return bzrc_between(index, length); }

#endif
