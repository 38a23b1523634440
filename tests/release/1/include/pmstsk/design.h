/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_DESIGN_H
#define PMSTSK_DESIGN_H
#include <pmstsk/construct.h>
#define PMSTSK_MAX_DESIGN_BITS 10
typedef struct {
    const double *gains;
    size_t channels;
    int photodiodes, leds;
    int bits;
    const char *detector;
    double target_ber;
    uint64_t seed;
} pmstsk_design_goal;
PMSTSK_API bool pmstsk_design(const pmstsk_design_goal *goal, pmstsk_word_sink *sink, void *context,
                              double *snr_db, pmstsk_error *error);
#endif
