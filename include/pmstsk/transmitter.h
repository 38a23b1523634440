/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns payloads into frames of light, one stream for each LED.
 *
 * Preamble, data and idle blocks all have the same mean light. The output does not depend on
 * how it is cut into calls. */
#ifndef PMSTSK_TRANSMITTER_H
#define PMSTSK_TRANSMITTER_H

#include <pmstsk/drive.h>
#include <pmstsk/frame.h>

typedef struct pmstsk_transmitter pmstsk_transmitter;

PMSTSK_API pmstsk_transmitter *pmstsk_transmitter_create(const pmstsk_codebook *book,
                                                         int samples_per_slot,
                                                         const pmstsk_drive *drive,
                                                         pmstsk_error *error);

/* Takes effect at the next sample, which can spoil a frame under way. Changes nothing on failure.
 */
PMSTSK_API bool pmstsk_transmitter_set_drive(pmstsk_transmitter *transmitter,
                                             const pmstsk_drive *drive, pmstsk_error *error);
PMSTSK_API pmstsk_drive_range pmstsk_transmitter_range(const pmstsk_transmitter *transmitter);

/* Whether it has samples left to emit. */
PMSTSK_API bool pmstsk_transmitter_busy(const pmstsk_transmitter *transmitter);
/* How many those are. */
PMSTSK_API uint64_t pmstsk_transmitter_backlog(const pmstsk_transmitter *transmitter);

/* Leaves room under the drive's full scale for this body's peak, from now on. Loading a frame does
 * so too, so allow every body before the first sample if the mean light must never change. */
PMSTSK_API bool pmstsk_transmitter_allow(pmstsk_transmitter *transmitter,
                                         const pmstsk_codebook *body, pmstsk_error *error);

/* Copies the packets of the next frame. Fails while busy. Packets are numbered from 0, and a few
 * idle blocks follow each frame. The mode's body must last until the transmitter is not busy. */
PMSTSK_API bool pmstsk_transmitter_load_frame(pmstsk_transmitter *transmitter, pmstsk_mode mode,
                                              const pmstsk_payload *payloads, size_t count,
                                              pmstsk_error *error);

/* Begins a new stream: discards what is loaded, and numbers packets from 0 again. The drive and the
 * allowed bodies stay. */
PMSTSK_API void pmstsk_transmitter_restart(pmstsk_transmitter *transmitter);

/* Gives the next packet that is loaded this number. Those after it count on from there. */
PMSTSK_API void pmstsk_transmitter_renumber(pmstsk_transmitter *transmitter, uint16_t sequence);

/* Adds idle blocks after what is loaded. */
PMSTSK_API void pmstsk_transmitter_idle(pmstsk_transmitter *transmitter, uint64_t blocks);

/* Returns the number of samples written to each stream: less than `room` only once all is out. */
PMSTSK_API size_t pmstsk_transmitter_emit(pmstsk_transmitter *transmitter, float *const *streams,
                                          size_t room);

PMSTSK_API void pmstsk_transmitter_destroy(pmstsk_transmitter *transmitter);

#endif
