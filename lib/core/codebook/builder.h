/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The steps that all codebook constructors share: begin, reserve, add each codeword (word), and
 * finish. codebook/codebook.h defines the terms. */
#ifndef PMSTSK_CODEBOOK_BUILDER_H
#define PMSTSK_CODEBOOK_BUILDER_H

#include "codebook/codebook.h"
#include "codebook/words.h"

/* The fields mean the same as in pmstsk_codebook. */
typedef struct {
    book_kind kind;
    int leds, slots;
    uint64_t size;
    int levels, lowest_level, lit_entries;
} book_shape;

static inline book_shape permutation_shape(int leds, uint64_t size, int levels)
{
    return (book_shape){BOOK_WORDS, leds, leds, size, levels, 1, 0};
}

bool pmstsk_book_check_levels(book_shape shape, pmstsk_error *error);

/* These check that `count` is from 1 to PMSTSK_MAX_LISTED_WORDS, and that it is a power of two.
 * `things` names the items in the error message, as in "words". */
bool pmstsk_book_check_limit(size_t count, const char *things, pmstsk_error *error);
bool pmstsk_book_check_power(size_t count, const char *things, pmstsk_error *error);

/* Allocates a codebook that has no words yet. */
pmstsk_codebook *pmstsk_book_begin(book_shape shape, pmstsk_error *error);

/* Allocates the word list, with room for `part_count` permutations in all. */
bool pmstsk_book_reserve(pmstsk_codebook *book, size_t part_count, pmstsk_error *error);

/* These store word `index`, given as the lit LEDs of each slot or as a sum of permutations. Words
 * must be added in order from 0. A duplicate is an error. */
bool pmstsk_book_add(pmstsk_codebook *book, uint32_t index, const uint16_t *patterns, int weight,
                     pmstsk_error *error);
bool pmstsk_book_add_sum(pmstsk_codebook *book, uint32_t index, const word_parts *word,
                         pmstsk_error *error);

/* Computes the codebook's tables, statistics and identity. If `ok` is false or this step fails, it
 * destroys the codebook and returns NULL. */
pmstsk_codebook *pmstsk_book_finish(pmstsk_codebook *book, bool ok, pmstsk_error *error);

#endif
