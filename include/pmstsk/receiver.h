/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds and decodes frames in the samples of N photodiodes, of any scale, offset and polarity.
 *
 * It learns the channel from each frame's preamble and follows the transmitter's clock. It
 * allocates only when a header names a new codebook, and keeps at most 12 of those. Its results do
 * not depend on how a stream is cut into calls. */
#ifndef PMSTSK_RECEIVER_H
#define PMSTSK_RECEIVER_H

#include <pmstsk/frame.h>
#include <pmstsk/reception.h>

typedef struct pmstsk_receiver pmstsk_receiver;

PMSTSK_API pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                                   int samples_per_slot, pmstsk_error *error);

/* Lets it read bodies in a user's own codebook, at any levels. Presets need no such call. */
PMSTSK_API bool pmstsk_receiver_add_body(pmstsk_receiver *receiver, const pmstsk_codebook *body,
                                         pmstsk_error *error);

/* Also hands over, with a NULL payload, each packet that a valid header promised and that is not
 * handed over otherwise. That tells a rate control the SNR and H at which it failed. */
PMSTSK_API void pmstsk_receiver_keep_lost(pmstsk_receiver *receiver, bool keep);

/* Also hands over the frames whose CRC is wrong, so that their bit errors can be counted. */
PMSTSK_API void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep);

/* Takes `count` samples of each photodiode. A packet is handed over about six slots after its
 * end. */
PMSTSK_API void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams,
                                    size_t count, pmstsk_frame_handler *handler, void *context);

/* Ends the stream, which may release a last frame. Later samples begin a new stream at 0. */
PMSTSK_API void pmstsk_receiver_flush(pmstsk_receiver *receiver, pmstsk_frame_handler *handler,
                                      void *context);

/* The status belongs to the receiver, which keeps it up to date. */
PMSTSK_API const pmstsk_receiver_status *
pmstsk_receiver_get_status(const pmstsk_receiver *receiver);

PMSTSK_API void pmstsk_receiver_destroy(pmstsk_receiver *receiver);

#endif
