/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmit side of bit-interleaved coded modulation (BICM): FEC encoding, bit interleaving
 * (section.c), and additive scrambling of each block's label. Without a code, the bytes are split
 * into labels in order, and the last label is padded. */
#include "frame/section_encoder.h"

void pmstsk_section_encoder_begin(section_encoder *encoder, const frame_section *section,
                                  const uint8_t *bytes, uint8_t *coded)
{
    *encoder = (section_encoder){.bytes = section->coded_bits ? NULL : bytes, .coded = coded};
    if (section->coded_bits)
        pmstsk_fec_encode(section->code, bytes, section->bytes, coded);
}

static void plain_labels(section_encoder *self, const frame_section *section, size_t count,
                         uint64_t *labels)
{
    const int bits = section->label_bits;
    size_t used;
    size_t whole = pmstsk_unpack_labels(&self->queue, bits, self->bytes + self->bytes_used,
                                        section->bytes - self->bytes_used, &used, labels, count);
    self->bytes_used += used;
    if (whole < count)
        pmstsk_pad_label(&self->queue, bits, labels + whole);
}

void pmstsk_section_encoder_labels(section_encoder *encoder, const frame_section *section,
                                   size_t first, size_t count, uint64_t *labels)
{
    if (section->coded_bits)
        for (size_t i = 0; i < count; i++)
            labels[i] = pmstsk_section_label(section, encoder->coded, first + i);
    else
        plain_labels(encoder, section, count, labels);
    for (size_t i = 0; i < count; i++)
        labels[i] ^= scrambler(section, first + i);
}
