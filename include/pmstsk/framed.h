/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts the errors of random frames through the transmitter, the channel, impairments and the
 * receiver. Each frame is a recording of its own, between idle blocks, so the receiver has learnt
 * nothing from the one before. */
#ifndef PMSTSK_FRAMED_H
#define PMSTSK_FRAMED_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/frame_counts.h>
#include <pmstsk/impairment_settings.h>

typedef struct pmstsk_framed pmstsk_framed;

/* The arrays are copied. */
typedef struct {
    const double *taps; /* a sample apart: photodiodes x LEDs x tap_count */
    int photodiodes, tap_count;
    int samples_per_slot;
    const pmstsk_fec *code;
    size_t length; /* of each payload, at least one byte */
    /* The threshold, saturation and bandwidth come before the channel, and the rest after its
     * noise. There can be no gaps. Each frame has its own seed, and its own phase of the flicker.
     */
    pmstsk_impairment_settings impairments;
} pmstsk_framed_options;

PMSTSK_API pmstsk_framed *pmstsk_framed_create(const pmstsk_codebook *book,
                                               const pmstsk_framed_options *options,
                                               pmstsk_error *error);

/* The slots of one frame, from its sync word to its CRC. */
PMSTSK_API size_t pmstsk_framed_slots(const pmstsk_framed *framed);

/* As pmstsk_coded_run. `snr_db` is that of a whole slot. */
PMSTSK_API bool pmstsk_framed_run(pmstsk_framed *framed, double snr_db, uint64_t seed,
                                  uint64_t batch, uint64_t frames, pmstsk_frame_counts *counts,
                                  pmstsk_error *error);

PMSTSK_API void pmstsk_framed_destroy(pmstsk_framed *framed);

#endif
