/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What each detector needs and offers. The library, Python, the command and GRC all read it here.
 */
#ifndef PMSTSK_DETECTOR_TABLE_H
#define PMSTSK_DETECTOR_TABLE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

enum {
    PMSTSK_NEEDS_CHANNEL = 1,      /* it must be given H */
    PMSTSK_NEEDS_PERMUTATIONS = 2, /* words that are sums of permutations */
    PMSTSK_NEEDS_SQUARE = 4,       /* one photodiode for each LED */
    PMSTSK_NEEDS_WEIGHT_ONE = 8,   /* no word lights two LEDs at once */
    PMSTSK_NEEDS_LISTED_SUMS = 16, /* heavier words only in a codebook small enough to list */
};

enum {
    PMSTSK_OFFERS_LLRS = 1,
    PMSTSK_OFFERS_KNOWN_WEIGHT = 2, /* it can be told each block's weight */
    PMSTSK_OFFERS_ESTIMATE = 4,     /* it learns H with every codebook */
};

typedef struct {
    const char *name;
    const char *summary; /* a few words, for a menu */
    uint32_t needs, offers;
} pmstsk_detector_info;

/* Lists the detectors, the default first. NULL past the last. */
PMSTSK_API const pmstsk_detector_info *pmstsk_detector_at(size_t index);
PMSTSK_API const pmstsk_detector_info *pmstsk_detector_find(const char *name, pmstsk_error *error);

#endif
