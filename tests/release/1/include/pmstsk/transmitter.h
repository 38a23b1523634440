/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_TRANSMITTER_H
#define PMSTSK_TRANSMITTER_H
#include <pmstsk/drive.h>
#include <pmstsk/frame.h>
typedef struct pmstsk_transmitter pmstsk_transmitter;
PMSTSK_API pmstsk_transmitter *pmstsk_transmitter_create(const pmstsk_codebook *book,
                                                         int samples_per_slot,
                                                         const pmstsk_drive *drive,
                                                         pmstsk_error *error);
PMSTSK_API bool pmstsk_transmitter_set_drive(pmstsk_transmitter *transmitter,
                                             const pmstsk_drive *drive, pmstsk_error *error);
PMSTSK_API pmstsk_drive_range pmstsk_transmitter_range(const pmstsk_transmitter *transmitter);
PMSTSK_API bool pmstsk_transmitter_busy(const pmstsk_transmitter *transmitter);
PMSTSK_API bool pmstsk_transmitter_load(pmstsk_transmitter *transmitter, const uint8_t *payload,
                                        size_t length, bool fec, pmstsk_error *error);
PMSTSK_API void pmstsk_transmitter_idle(pmstsk_transmitter *transmitter, uint64_t blocks);
PMSTSK_API size_t pmstsk_transmitter_emit(pmstsk_transmitter *transmitter, float *const *streams,
                                          size_t room);
PMSTSK_API void pmstsk_transmitter_destroy(pmstsk_transmitter *transmitter);
#endif
