/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/frame.h"

#include "base/support.h"
#include "code/codebook.h"

bool pmstsk_frame_check(int samples_per_slot, pmstsk_error *error)
{
    if (samples_per_slot < PMSTSK_MIN_FRAME_OVERSAMPLING ||
        samples_per_slot > PMSTSK_MAX_FRAME_OVERSAMPLING)
        return FAIL(error, "samples_per_slot is %d; frames need from %d to %d", samples_per_slot,
                    PMSTSK_MIN_FRAME_OVERSAMPLING, PMSTSK_MAX_FRAME_OVERSAMPLING);
    return true;
}

size_t pmstsk_frame_blocks(const pmstsk_codebook *book, uint16_t length, bool fec)
{
    return pmstsk_frame_blocks_coded(book, length, fec_of_flag(fec));
}

size_t pmstsk_frame_blocks_coded(const pmstsk_codebook *book, uint16_t length,
                                 const pmstsk_fec *code)
{
    frame_header header = {.code = code, .length = length};
    const preamble_layout preamble = pmstsk_preamble_layout(book);
    return preamble.sync_blocks + preamble.training_blocks +
           pmstsk_header_section(book->bits).blocks +
           pmstsk_body_section(book->bits, header).blocks;
}
