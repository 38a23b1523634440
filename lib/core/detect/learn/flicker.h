/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Flicker tilts each block. A fit takes that for white noise, and explains it best by a wrong H,
 * whose words follow the tilt. With one PAM level a block's mean carries no data, so the means of
 * its neighbours show the tilt, and it is taken out of the blocks that H is learnt from. */
#ifndef PMSTSK_DETECT_LEARN_FLICKER_H
#define PMSTSK_DETECT_LEARN_FLICKER_H

#include <stddef.h>

/* Blocks at a time. Fewer than the least are left as they are. */
enum { LEAST_LEVELLED = 64, MOST_LEVELLED = 1024 };

/* Energies, for each block. */
typedef struct {
    double removed;
    double left; /* the tilt that still follows the means, as when flicker is too fast */
} flicker;

/* Levels consecutive blocks of one photodiode, in place. Adds to `found`. */
void pmstsk_remove_flicker(float *stream, size_t count, int slots, flicker *found);

#endif
