/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The blocks of a window that are fit to learn from, ordered so that any first few stand for all.
 */
#ifndef PMSTSK_DETECT_LEARN_SAMPLE_H
#define PMSTSK_DETECT_LEARN_SAMPLE_H

#include "detect/learn/flicker.h"
#include "detect/rules/rule.h"

/* Blocks learnt from at a time. */
enum { WINDOW = 1024 };

/* Fewer than this settle nothing. */
enum { FEW_BLOCKS = 64 };

/* Up to this many lead the sample because they differ most from one another. Rare words in uniform
 * data are among them; typical blocks follow. */
enum { DIVERSE = 12 };

typedef struct {
    block_view view;
    size_t count;
    double typical; /* the size of a typical value */
    flicker flicker;
    float *values;            /* room for WINDOW blocks */
    uint16_t origins[WINDOW]; /* where each stood in the window */
} block_sample;

/* Leaves out blocks that are dark, not finite, or spikes, and those marked in `skipped`, which may
 * be NULL. With one PAM level, it removes flicker. */
void pmstsk_sample_window(block_sample *sample, const block_view *y, size_t count,
                          const pmstsk_codebook *book, const bool *skipped);

#endif
