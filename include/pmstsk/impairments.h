/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What real LEDs, photodiodes and converters do to a set of streams, in the order of their
 * settings. */
#ifndef PMSTSK_IMPAIRMENTS_H
#define PMSTSK_IMPAIRMENTS_H

#include <pmstsk/impairment_settings.h>

typedef struct pmstsk_impairments pmstsk_impairments;

PMSTSK_API pmstsk_impairments *pmstsk_impairments_create(int streams,
                                                         const pmstsk_impairment_settings *settings,
                                                         pmstsk_error *error);

/* Takes new levels, frequencies and gains; the seed, delays, clock, order and gaps stay as they
 * were created. Changes nothing on failure. */
PMSTSK_API bool pmstsk_impairments_update(pmstsk_impairments *impairments,
                                          const pmstsk_impairment_settings *settings,
                                          pmstsk_error *error);

/* Goes on until the input or the room runs out. Returns the samples written; `used` gets those
 * taken. The result does not depend on how the streams are cut into calls. A delay, skew or clock
 * offset needs 16 samples of lookahead, so the last 16 of a stream stay inside. */
PMSTSK_API size_t pmstsk_impairments_run(pmstsk_impairments *impairments, const float *const *in,
                                         size_t count, size_t *used, float *const *out,
                                         size_t room);

/* Where a sample of an input comes out, or the first sample after it that is not lost. */
PMSTSK_API uint64_t pmstsk_impairments_locate(const pmstsk_impairments *impairments, int stream,
                                              uint64_t sample);

PMSTSK_API void pmstsk_impairments_destroy(pmstsk_impairments *impairments);

#endif
