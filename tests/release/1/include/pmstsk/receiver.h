/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_RECEIVER_H
#define PMSTSK_RECEIVER_H
#include <pmstsk/frame.h>
typedef struct pmstsk_receiver pmstsk_receiver;
typedef struct {
    const uint8_t *payload;
    size_t length;
    uint16_t sequence;
    bool fec;
    bool intact;
    uint64_t sample;
    double received_snr_db;
    double snr_db;
    double clock_ppm;
    const double *gains;
} pmstsk_frame;
typedef void pmstsk_frame_handler(const pmstsk_frame *frame, void *context);
typedef struct {
    uint64_t good;
    uint64_t bad;
    uint64_t missed;
    uint64_t unsupported;
    int unsupported_version;
    bool locked;
    double received_snr_db, snr_db;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
} pmstsk_receiver_status;
PMSTSK_API pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                                   int samples_per_slot, pmstsk_error *error);
PMSTSK_API void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep);
PMSTSK_API void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams,
                                    size_t count, pmstsk_frame_handler *handler, void *context);
PMSTSK_API void pmstsk_receiver_flush(pmstsk_receiver *receiver, pmstsk_frame_handler *handler,
                                      void *context);
PMSTSK_API const pmstsk_receiver_status *
pmstsk_receiver_get_status(const pmstsk_receiver *receiver);
PMSTSK_API void pmstsk_receiver_destroy(pmstsk_receiver *receiver);
#endif
