/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a label stands for: LEDs x slots cells, and their light at mean power 1. */
#ifndef PMSTSK_CODE_LIGHT_H
#define PMSTSK_CODE_LIGHT_H

#include "code/codebook.h"

/* As pmstsk_map. Returns the word's weight. */
int pmstsk_book_cells(const pmstsk_codebook *book, uint64_t label, uint8_t *cells);

/* The label in the cells of BOOK_MATRICES, whose intensities no byte could hold. */
static inline uint64_t book_label_in_cells(const pmstsk_codebook *book, const uint8_t *cells)
{
    return (uint64_t)(cells[0] << 8 | cells[1]) & book_label_mask(book);
}

void pmstsk_book_light(const pmstsk_codebook *book, uint64_t label, float *light);

/* Floats are too coarse where a bound is steep. */
void pmstsk_book_exact_light(const pmstsk_codebook *book, uint64_t label, double *light);

/* Fills `cells` and `light`, if they are small enough. */
bool pmstsk_book_cache_labels(pmstsk_codebook *book, pmstsk_error *error);

/* As pmstsk_modulate, from `table` in place of the codebook's `light`, and laid out alike. With
 * NULL, it computes each label's light. */
void pmstsk_modulate_from(const pmstsk_codebook *book, const float *table, const uint64_t *labels,
                          size_t count, float *const *rows, size_t stride);

/* Fills `peak`, `led_means`, `steady`, and `weights` where words are not listed. */
void pmstsk_book_measure_light(pmstsk_codebook *book);

#endif
