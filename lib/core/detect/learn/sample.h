/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Selects the blocks of a window that are usable for blind channel estimation. An energy gate
 * rejects dark blocks and impulses. The rest are shuffled, so that any leading part of the sample
 * represents the whole window. */
#ifndef PMSTSK_DETECT_LEARN_SAMPLE_H
#define PMSTSK_DETECT_LEARN_SAMPLE_H

#include "detect/learn/flicker.h"
#include "detect/rules/rule.h"

/* The most blocks in one acquisition. */
enum { WINDOW = 1024 };

/* An acquisition from fewer blocks than this is never conclusive. */
enum { FEW_BLOCKS = 64 };

/* The sample starts with up to this many blocks that differ most from one another, so that rare
 * words in repetitive data are included. Typical blocks follow them. */
enum { DIVERSE = 12 };

typedef struct {
    block_view view;
    size_t count;
    double typical; /* the RMS value of the signal */
    flicker flicker;
    float *values;            /* room for WINDOW blocks */
    uint16_t origins[WINDOW]; /* each block's index in the window */
} block_sample;

/* Fills `sample` from `count` blocks (at most WINDOW). It leaves out blocks that are dark,
 * impulsive or not finite, and those marked in `skipped`, which may be NULL. With one PAM level, it
 * also removes flicker. */
void pmstsk_sample_window(block_sample *sample, const block_view *y, size_t count,
                          const pmstsk_codebook *book, const bool *skipped);

#endif
