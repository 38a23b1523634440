/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_IMPAIRMENTS_H
#define PMSTSK_IMPAIRMENTS_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>
#include <stddef.h>
#include <stdint.h>
typedef struct pmstsk_impairments pmstsk_impairments;
typedef struct {
    uint64_t start, length;
} pmstsk_gap;
typedef struct {
    double sample_rate;
    uint64_t seed;
    double threshold;
    double saturation;
    double bandwidth;
    double delay;
    const double *skews;
    size_t skew_count;
    double clock_ppm;
    double ambient;
    double flicker;
    double flicker_frequency;
    double shot_noise;
    double ac_corner;
    const double *gains;
    size_t gain_count;
    const int *order;
    size_t order_count;
    const pmstsk_gap *gaps;
    size_t gap_count;
} pmstsk_impairment_settings;
PMSTSK_API pmstsk_impairment_settings pmstsk_no_impairments(void);
PMSTSK_API pmstsk_impairments *pmstsk_impairments_create(int streams,
                                                         const pmstsk_impairment_settings *settings,
                                                         pmstsk_error *error);
PMSTSK_API bool pmstsk_impairments_update(pmstsk_impairments *impairments,
                                          const pmstsk_impairment_settings *settings,
                                          pmstsk_error *error);
PMSTSK_API size_t pmstsk_impairments_run(pmstsk_impairments *impairments, const float *const *in,
                                         size_t count, size_t *used, float *const *out,
                                         size_t room);
PMSTSK_API uint64_t pmstsk_impairments_locate(const pmstsk_impairments *impairments, int stream,
                                              uint64_t sample);
PMSTSK_API void pmstsk_impairments_destroy(pmstsk_impairments *impairments);
#endif
