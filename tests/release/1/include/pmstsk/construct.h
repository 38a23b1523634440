/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_CONSTRUCT_H
#define PMSTSK_CONSTRUCT_H
#include <pmstsk/codebook.h>
#define PMSTSK_MAX_ENUMERATED_WORDS 1048576
typedef void pmstsk_word_sink(void *context, const char *word);
PMSTSK_API bool pmstsk_count_words(int leds, int weight, uint64_t *count, pmstsk_error *error);
PMSTSK_API bool pmstsk_count_derangements(int leds, uint64_t *count, pmstsk_error *error);
PMSTSK_API bool pmstsk_all_words(int leds, int weight, pmstsk_word_sink *sink, void *context,
                                 pmstsk_error *error);
PMSTSK_API bool pmstsk_cyclic_shifts(const char *permutation, pmstsk_word_sink *sink, void *context,
                                     pmstsk_error *error);
PMSTSK_API bool pmstsk_latin_words(const char *const *rows, size_t count, int weight,
                                   pmstsk_word_sink *sink, void *context, pmstsk_error *error);
PMSTSK_API bool pmstsk_word_gains(const char *const *words, size_t count, const double *gains,
                                  int leds, double *word_gains, pmstsk_error *error);
#endif
