/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/section_decoder.h"

#include "base/support.h"

#include <math.h>
#include <string.h>

/* A burst of interference gives LLRs that are huge and wrong; the code must be able to outvote it.
 */
static const float LARGEST_LLR = 30;

bool pmstsk_section_decoder_init(section_decoder *decoder, pmstsk_error *error)
{
    const fec_room room = pmstsk_fec_room(MAX_BODY_BYTES);
    decoder->bytes = pmstsk_allocate(MAX_BODY_BYTES + sizeof(uint64_t), 1, error);
    decoder->coded_llrs = pmstsk_allocate_uncleared(room.coded_bits, sizeof(float), error);
    decoder->workspace = pmstsk_allocate_uncleared(room.workspace, 1, error);
    return decoder->bytes && decoder->coded_llrs && decoder->workspace &&
           pmstsk_simd_choose(&decoder->path, error);
}

void pmstsk_section_decoder_release(section_decoder *decoder)
{
    pmstsk_free(decoder->bytes);
    pmstsk_free(decoder->coded_llrs);
    pmstsk_free(decoder->workspace);
}

void pmstsk_section_decoder_begin(section_decoder *decoder, frame_section section)
{
    decoder->section = section;
    decoder->block = decoder->bytes_held = 0;
    decoder->queue = (pmstsk_bit_queue){0};
    memset(decoder->coded_llrs, 0, section.coded_bits * sizeof(float));
}

static float bounded(float llr)
{
    return fabsf(llr) < LARGEST_LLR ? llr : isnan(llr) ? 0 : copysignf(LARGEST_LLR, llr);
}

static void gather_llrs(section_decoder *decoder, const uint64_t *labels, const float *llrs,
                        size_t blocks)
{
    const int bits = decoder->section.label_bits;
    for (size_t b = 0; b < blocks; b++) {
        uint32_t places[PMSTSK_MAX_BITS];
        pmstsk_section_places(&decoder->section, decoder->block + b, places);
        const uint64_t flips = scrambler(&decoder->section, decoder->block + b);
        for (int bit = 0; bit < bits; bit++) {
            const int shift = bits - 1 - bit;
            const float llr =
                llrs ? bounded(llrs[b * bits + bit]) : 2.0f * (int)(labels[b] >> shift & 1) - 1;
            decoder->coded_llrs[places[bit]] += llr * (1 - 2 * (int)(flips >> shift & 1));
        }
    }
}

static void gather_bytes(section_decoder *decoder, uint64_t *labels, size_t blocks)
{
    for (size_t b = 0; b < blocks; b++)
        labels[b] ^= scrambler(&decoder->section, decoder->block + b);
    decoder->bytes_held += pmstsk_pack_labels(&decoder->queue, decoder->section.label_bits, labels,
                                              blocks, decoder->bytes + decoder->bytes_held);
}

void pmstsk_section_decoder_take(section_decoder *decoder, uint64_t *labels, const float *llrs,
                                 size_t blocks)
{
    if (decoder->section.coded_bits)
        gather_llrs(decoder, labels, llrs, blocks);
    else
        gather_bytes(decoder, labels, blocks);
    decoder->block += blocks;
}

const uint8_t *pmstsk_section_decoder_finish(section_decoder *decoder)
{
    if (decoder->section.coded_bits)
        decoder->section.code->decode(decoder->section.code,
                                      &(fec_decoding){decoder->path, decoder->coded_llrs,
                                                      decoder->section.bytes, decoder->workspace,
                                                      decoder->bytes});
    return decoder->bytes;
}
