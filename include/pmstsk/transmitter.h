/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame transmitter: turns payloads into drive samples, one stream for each LED.
 *
 * Load a frame, emit until the transmitter is no longer busy, and repeat. The preamble, the data
 * and the idle blocks all have the same mean light, so traffic does not change the brightness. The
 * output does not depend on how it is divided into calls. */
#ifndef PMSTSK_TRANSMITTER_H
#define PMSTSK_TRANSMITTER_H

#include <pmstsk/drive.h>
#include <pmstsk/frame.h>

typedef struct pmstsk_transmitter pmstsk_transmitter;

/* Creates a transmitter.
 *   book              the link's base codebook, which must outlive the transmitter
 *   samples_per_slot  the oversampling factor, from 2 to 32
 *   drive             how light is converted to the LEDs' drive signal (see drive.h). It is
 *                     copied */
PMSTSK_API pmstsk_transmitter *pmstsk_transmitter_create(const pmstsk_codebook *book,
                                                         int samples_per_slot,
                                                         const pmstsk_drive *drive,
                                                         pmstsk_error *error);

/* Chooses the cell, which gives later frames and idle blocks their preamble and scrambling. Only a
 * receiver of the same cell decodes them. Returns false if the transmitter is busy or the cell is
 * out of range.
 *   cell  from 0, the default, to PMSTSK_CELLS - 1 */
PMSTSK_API bool pmstsk_transmitter_set_cell(pmstsk_transmitter *transmitter, int cell,
                                            pmstsk_error *error);

/* Changes the drive settings from the next sample on, which can corrupt a frame being sent.
 * Returns false if the settings are invalid, in which case nothing changes.
 *   drive  the new settings (see drive.h). They are copied */
PMSTSK_API bool pmstsk_transmitter_set_drive(pmstsk_transmitter *transmitter,
                                             const pmstsk_drive *drive, pmstsk_error *error);

/* Returns the range of the drive signal under the current settings (see drive.h). */
PMSTSK_API pmstsk_drive_range pmstsk_transmitter_range(const pmstsk_transmitter *transmitter);

/* Returns whether any samples are waiting to be emitted. */
PMSTSK_API bool pmstsk_transmitter_busy(const pmstsk_transmitter *transmitter);
/* Returns how many samples of each stream are waiting to be emitted. */
PMSTSK_API uint64_t pmstsk_transmitter_backlog(const pmstsk_transmitter *transmitter);

/* Reserves headroom below the drive's full scale for the peak of a body codebook, from now on.
 * Loading a frame does the same. Returns false if the peak does not fit, or if it would need a
 * further back-off after the stream's first sample, which would change the mean light.
 *   body  a codebook with as many LEDs as the base codebook */
PMSTSK_API bool pmstsk_transmitter_allow(pmstsk_transmitter *transmitter,
                                         const pmstsk_codebook *body, pmstsk_error *error);

/* Queues a frame, followed by a few idle blocks. Packets are numbered consecutively from 0.
 * Returns false if the transmitter is busy or an argument is out of range.
 *   mode      the FEC code and the body's codebook, which must stay valid while the transmitter
 *             is busy
 *   payloads  `count` payloads of 0 to PMSTSK_MAX_PAYLOAD bytes each. They are copied
 *   count     the number of packets, from 1 to PMSTSK_MAX_BUNDLE */
PMSTSK_API bool pmstsk_transmitter_load_frame(pmstsk_transmitter *transmitter, pmstsk_mode mode,
                                              const pmstsk_payload *payloads, size_t count,
                                              pmstsk_error *error);

/* Begins a new stream: discards what is loaded, and numbers packets from 0 again. The cell, the
 * drive and the allowed bodies stay. */
PMSTSK_API void pmstsk_transmitter_restart(pmstsk_transmitter *transmitter);

/* Sets the sequence number of the next packet to be loaded. Later packets count on from it.
 *   sequence  any value from 0 to 65535 */
PMSTSK_API void pmstsk_transmitter_renumber(pmstsk_transmitter *transmitter, uint16_t sequence);

/* Queues idle blocks after whatever is already loaded.
 *   blocks  the number of blocks, in the base codebook */
PMSTSK_API void pmstsk_transmitter_idle(pmstsk_transmitter *transmitter, uint64_t blocks);

/* Writes the next drive samples. Returns the number written to each stream, which is less than
 * `room` only if nothing is left to send.
 *   streams  one array for each LED, with room for `room` samples
 *   room     the most samples to write to each array */
PMSTSK_API size_t pmstsk_transmitter_emit(pmstsk_transmitter *transmitter, float *const *streams,
                                          size_t room);

/* Frees the transmitter. NULL is allowed. */
PMSTSK_API void pmstsk_transmitter_destroy(pmstsk_transmitter *transmitter);

#endif
