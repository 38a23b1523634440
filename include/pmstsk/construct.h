/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counting words, and the ways in which Kolade and Cheng build them. Words are text, as in
 * pmstsk_codebook_from_words. */
#ifndef PMSTSK_CONSTRUCT_H
#define PMSTSK_CONSTRUCT_H

#include <pmstsk/codebook.h>

#define PMSTSK_MAX_ENUMERATED_WORDS 1048576

/* Receives each word in turn. The text lasts only for the call. */
typedef void pmstsk_word_sink(void *context, const char *word);

/* The L x L matrices of 0 and 1 with `weight` ones in every row and column, 0 < weight < L.
 * Past 10 LEDs, only the weights 1 and L - 1. */
PMSTSK_API bool pmstsk_count_words(int leds, int weight, uint64_t *count, pmstsk_error *error);

/* The permutations that differ from a given one in every place. */
PMSTSK_API bool pmstsk_count_derangements(int leds, uint64_t *count, pmstsk_error *error);

/* Every word of one weight, once each, in the order of multi:L. */
PMSTSK_API bool pmstsk_all_words(int leds, int weight, pmstsk_word_sink *sink, void *context,
                                 pmstsk_error *error);

/* A permutation and its L - 1 shifts to the left: the rows of a Latin square. */
PMSTSK_API bool pmstsk_cyclic_shifts(const char *permutation, pmstsk_word_sink *sink, void *context,
                                     pmstsk_error *error);

/* Every sum of `weight` of these rows of a Latin square. */
PMSTSK_API bool pmstsk_latin_words(const char *const *rows, size_t count, int weight,
                                   pmstsk_word_sink *sink, void *context, pmstsk_error *error);

/* For each word, the sum of H's entries under its lit cells, divided by its weight. H is L x L. */
PMSTSK_API bool pmstsk_word_gains(const char *const *words, size_t count, const double *gains,
                                  int leds, double *word_gains, pmstsk_error *error);

#endif
