/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maps a label to its transmitted block of LEDs x slots values, in two forms. The entries, one for
 * each LED in each slot, are integer PAM levels, 0 where an LED is off. The light is the intensity
 * at mean power 1: each entry times book_step. */
#ifndef PMSTSK_CODEBOOK_LIGHT_H
#define PMSTSK_CODEBOOK_LIGHT_H

#include "codebook/codebook.h"

/* Writes the entries of one label, as pmstsk_map does. Returns the word's weight. */
int pmstsk_book_entries(const pmstsk_codebook *book, uint64_t label, uint8_t *entries);

/* Reads the label from the entries of a BOOK_MATRICES codebook. Its intensities are arbitrary and
 * do not fit in bytes, so its first two entries hold the label instead. */
static inline uint64_t book_label_in_entries(const pmstsk_codebook *book, const uint8_t *entries)
{
    return (uint64_t)(entries[0] << 8 | entries[1]) & book_label_mask(book);
}

void pmstsk_book_light(const pmstsk_codebook *book, uint64_t label, float *light);

/* The same in double precision, for error bounds, which are very sensitive to distances. */
void pmstsk_book_exact_light(const pmstsk_codebook *book, uint64_t label, double *light);

/* Builds the codebook's look-up tables `entries` and `light`, unless they would be too large. */
bool pmstsk_book_cache_labels(pmstsk_codebook *book, pmstsk_error *error);

/* As pmstsk_modulate, but reads the blocks from `table`, which has the layout of the codebook's
 * `light`. If `table` is NULL, each block is computed from its label. */
void pmstsk_modulate_from(const pmstsk_codebook *book, const float *table, const uint64_t *labels,
                          size_t count, float *const *rows, size_t stride);

/* Computes the codebook's `peak`, `led_means` and `flicker_free`, and its `weights` if its words
 * are not listed. */
void pmstsk_book_measure_light(pmstsk_codebook *book);

#endif
