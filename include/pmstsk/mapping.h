/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bytes to labels, labels to cells, and labels back to bytes. Bits go most significant first. */
#ifndef PMSTSK_MAPPING_H
#define PMSTSK_MAPPING_H

#include <pmstsk/codebook.h>

/* The bits left over between two calls. Start it zeroed. */
typedef struct {
    uint64_t bits;
    int count;
} pmstsk_bit_queue;

/* Cuts bytes into at most `capacity` labels of `bits` bits. Returns how many it wrote; `used` gets
 * the number of bytes it took. */
PMSTSK_API size_t pmstsk_unpack_labels(pmstsk_bit_queue *queue, int bits, const uint8_t *bytes,
                                       size_t count, size_t *used, uint64_t *labels,
                                       size_t capacity);

/* Once pmstsk_unpack_labels has no more to give: fills the last label with zero bits.
 * False if no bit was left. */
PMSTSK_API bool pmstsk_pad_label(pmstsk_bit_queue *queue, int bits, uint64_t *label);

/* Returns the number of bytes written, at most (count * bits + 7) / 8. */
PMSTSK_API size_t pmstsk_pack_labels(pmstsk_bit_queue *queue, int bits, const uint64_t *labels,
                                     size_t count, uint8_t *bytes);

/* Writes count * bits bytes, each 0 or 1, and returns that number. */
PMSTSK_API size_t pmstsk_label_bits(int bits, const uint64_t *labels, size_t count, uint8_t *bytes);

/* Writes LEDs x slots cells a label, row-major: the level m where lit, else 0. For a codebook of
 * matrices, the first two hold the label instead, high byte first. Bits beyond the codebook's are
 * ignored. */
PMSTSK_API void pmstsk_map(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                           uint8_t *cells);

/* The weight of each of `count` blocks of cells that pmstsk_map wrote, for a PM-STSK codebook. */
PMSTSK_API void pmstsk_cell_weights(const pmstsk_codebook *book, const uint8_t *cells, size_t count,
                                    uint8_t *weights);

/* The light of each label at mean power 1. LED l of block b starts at rows[l] + b * stride. */
PMSTSK_API void pmstsk_modulate(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                                float *const *rows, size_t stride);

#endif
