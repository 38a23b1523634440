/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_DETECTOR_H
#define PMSTSK_DETECTOR_H
#include <pmstsk/codebook.h>
typedef struct pmstsk_detector pmstsk_detector;
typedef struct {
    const char *name;
    int photodiodes;
    const double *gains;
    bool soft;
    double noise_variance;
    bool known_weight;
} pmstsk_detector_options;
typedef struct {
    const float *const *rows;
    size_t stride;
    size_t count;
    const uint8_t *weights;
} pmstsk_blocks;
typedef enum {
    PMSTSK_ACQUIRING,
    PMSTSK_LOCKED,
    PMSTSK_UNSURE,
    PMSTSK_INDISTINCT,
} pmstsk_lock;
typedef struct {
    uint64_t blocks;
    uint64_t erasures;
    uint64_t overruns;
    bool learns;
    pmstsk_lock lock;
    uint64_t losses;
    double noise_variance;
    double snr_db;
    double received_snr_db;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
} pmstsk_detector_status;
PMSTSK_API pmstsk_detector *pmstsk_detector_create(const pmstsk_codebook *book,
                                                   const pmstsk_detector_options *options,
                                                   pmstsk_error *error);
PMSTSK_API size_t pmstsk_detector_backlog(const pmstsk_detector *detector);
PMSTSK_API size_t pmstsk_detector_run(pmstsk_detector *detector, const pmstsk_blocks *blocks,
                                      uint64_t *labels, float *llrs);
PMSTSK_API size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs);
PMSTSK_API void pmstsk_detector_reset(pmstsk_detector *detector);
PMSTSK_API bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains,
                                          pmstsk_error *error);
PMSTSK_API bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                                   pmstsk_error *error);
PMSTSK_API void pmstsk_detector_get_status(const pmstsk_detector *detector,
                                           pmstsk_detector_status *status);
PMSTSK_API const char *pmstsk_lock_name(pmstsk_lock lock);
PMSTSK_API void pmstsk_detector_destroy(pmstsk_detector *detector);
#endif
