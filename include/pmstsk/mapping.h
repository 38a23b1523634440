/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bit packing and symbol mapping: bytes to labels and back, and labels to blocks. A label is the
 * group of bits that one block carries. Bits are taken most significant first. */
#ifndef PMSTSK_MAPPING_H
#define PMSTSK_MAPPING_H

#include <pmstsk/codebook.h>

/* The bits left over between two calls. Zero it before the first. */
typedef struct {
    uint64_t bits;
    int count;
} pmstsk_bit_queue;

/* Splits bytes into labels, and returns the number of labels written.
 *   queue   carries left-over bits to the next call
 *   bits    per label, from 1 to PMSTSK_MAX_BITS
 *   bytes   `count` bytes
 *   used    receives the number of bytes consumed
 *   labels  receives up to `capacity` labels */
PMSTSK_API size_t pmstsk_unpack_labels(pmstsk_bit_queue *queue, int bits, const uint8_t *bytes,
                                       size_t count, size_t *used, uint64_t *labels,
                                       size_t capacity);

/* Ends a stream by padding the left-over bits with zeros to a last label. Call it once
 * pmstsk_unpack_labels gives no more labels. Returns false if no bits were left.
 *   queue  is emptied
 *   bits   per label, as for pmstsk_unpack_labels
 *   label  receives the label */
PMSTSK_API bool pmstsk_pad_label(pmstsk_bit_queue *queue, int bits, uint64_t *label);

/* Packs labels into bytes, and returns the number of bytes written.
 *   queue   carries left-over bits to the next call
 *   bits    per label, from 1 to PMSTSK_MAX_BITS
 *   labels  `count` labels
 *   bytes   receives up to (count * bits + 7) / 8 bytes */
PMSTSK_API size_t pmstsk_pack_labels(pmstsk_bit_queue *queue, int bits, const uint64_t *labels,
                                     size_t count, uint8_t *bytes);

/* Unpacks labels to one bit per byte, and returns count * bits.
 *   bits    per label, from 1 to PMSTSK_MAX_BITS
 *   labels  `count` labels
 *   bytes   receives count * bits bytes, each 0 or 1 */
PMSTSK_API size_t pmstsk_label_bits(int bits, const uint64_t *labels, size_t count, uint8_t *bytes);

/* Maps labels to blocks of PAM levels. A block is a matrix, with an entry for each LED and slot.
 *   labels   `count` labels; bits beyond the codebook's are ignored
 *   entries  receives count x LEDs x slots values: the level m where an LED is lit, and 0
 *            elsewhere. For a codebook of matrices, a block's first two entries hold its label
 *            instead, high byte first. */
PMSTSK_API void pmstsk_map(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                           uint8_t *entries);

/* Finds the weight of each block, the number of LEDs lit at once.
 *   book     a PM-STSK codebook
 *   entries  count x LEDs x slots, as pmstsk_map writes them
 *   weights  receives `count` weights */
PMSTSK_API void pmstsk_block_weights(const pmstsk_codebook *book, const uint8_t *entries,
                                     size_t count, uint8_t *weights);

/* Maps labels to blocks of intensities, at mean power 1.
 *   labels  `count` labels; bits beyond the codebook's are ignored
 *   rows    one array for each LED; the slots of block b start at rows[l] + b * stride
 *   stride  in floats, at least the number of slots */
PMSTSK_API void pmstsk_modulate(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                                float *const *rows, size_t stride);

#endif
