/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The steps of making a codebook. */
#ifndef PMSTSK_CODE_BUILDER_H
#define PMSTSK_CODE_BUILDER_H

#include "code/codebook.h"
#include "code/words.h"

/* The fields are those of a codebook. */
typedef struct {
    book_kind kind;
    int leds, slots;
    uint64_t size;
    int levels, lowest_level, lit_cells;
} book_shape;

static inline book_shape permutation_shape(int leds, uint64_t size, int levels)
{
    return (book_shape){BOOK_WORDS, leds, leds, size, levels, 1, 0};
}

bool pmstsk_book_check_levels(int levels, pmstsk_error *error);

/* Whether a list of `count` things, such as "words", is within the limit; and a power of two. */
bool pmstsk_book_check_limit(size_t count, const char *things, pmstsk_error *error);
bool pmstsk_book_check_power(size_t count, const char *things, pmstsk_error *error);

/* A codebook without words yet. */
pmstsk_codebook *pmstsk_book_begin(book_shape shape, pmstsk_error *error);

/* Allocates the word list, with room for `part_count` permutations in all. */
bool pmstsk_book_reserve(pmstsk_codebook *book, size_t part_count, pmstsk_error *error);

/* These list word `index`. Words go in from 0 up. */
bool pmstsk_book_add(pmstsk_codebook *book, uint32_t index, const uint16_t *patterns, int weight,
                     pmstsk_error *error);
bool pmstsk_book_add_sum(pmstsk_codebook *book, uint32_t index, const word_parts *word,
                         pmstsk_error *error);

/* The last step. If `ok` is false or this fails, destroys the codebook: NULL. */
pmstsk_codebook *pmstsk_book_finish(pmstsk_codebook *book, bool ok, pmstsk_error *error);

#endif
