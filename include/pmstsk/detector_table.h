/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The list of detectors, with the requirements and features of each. The library, Python, the
 * command line and GNU Radio Companion all read this one table. */
#ifndef PMSTSK_DETECTOR_TABLE_H
#define PMSTSK_DETECTOR_TABLE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

enum {
    PMSTSK_NEEDS_CHANNEL = 1,       /* it must be given the channel matrix H */
    PMSTSK_NEEDS_PERMUTATIONS = 2,  /* words that are sums of permutations */
    PMSTSK_NEEDS_SQUARE = 4,        /* one photodiode for each LED */
    PMSTSK_NEEDS_WEIGHT_ONE = 8,    /* every word lights only one LED in each slot */
    PMSTSK_NEEDS_LISTED_SUMS = 16,  /* weights above 1 need a codebook small enough to list */
    PMSTSK_NEEDS_DIFFERENTIAL = 32, /* a signal that was sent with pmstsk/differential.h */
    PMSTSK_NEEDS_TALL = 64,         /* at least as many photodiodes as LEDs */
};

enum {
    PMSTSK_OFFERS_LLRS = 1,
    PMSTSK_OFFERS_KNOWN_WEIGHT = 2, /* it can be given each block's weight */
    PMSTSK_OFFERS_ESTIMATE = 4,     /* it estimates H, with every codebook that it accepts */
};

typedef struct {
    const char *name;
    const char *summary; /* a few words, for a menu */
    uint32_t needs, offers;
} pmstsk_detector_info;

/* Lists the detectors. Returns a constant entry, or NULL past the last.
 *   index  from 0, which is the default detector */
PMSTSK_API const pmstsk_detector_info *pmstsk_detector_at(size_t index);

/* Looks a detector up by name. Returns a constant entry, or NULL if there is no such detector.
 *   name  the name, such as "ml"; not NULL */
PMSTSK_API const pmstsk_detector_info *pmstsk_detector_find(const char *name, pmstsk_error *error);

#endif
