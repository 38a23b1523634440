/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_MAPPING_H
#define PMSTSK_MAPPING_H
#include <pmstsk/codebook.h>
typedef struct {
    uint64_t bits;
    int count;
} pmstsk_bit_queue;
PMSTSK_API size_t pmstsk_unpack_labels(pmstsk_bit_queue *queue, int bits, const uint8_t *bytes,
                                       size_t count, size_t *used, uint64_t *labels,
                                       size_t capacity);
PMSTSK_API bool pmstsk_pad_label(pmstsk_bit_queue *queue, int bits, uint64_t *label);
PMSTSK_API size_t pmstsk_pack_labels(pmstsk_bit_queue *queue, int bits, const uint64_t *labels,
                                     size_t count, uint8_t *bytes);
PMSTSK_API void pmstsk_map(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                           uint8_t *cells);
PMSTSK_API void pmstsk_modulate(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                                float *const *rows, size_t stride);
#endif
