/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Inside a codebook. */
#ifndef PMSTSK_CODE_BOOK_H
#define PMSTSK_CODE_BOOK_H

#include "code/order.h"

#include <pmstsk/codebook.h>

typedef enum { BOOK_WORDS, BOOK_RC, BOOK_SM } book_kind;

struct pmstsk_codebook {
    book_kind kind;
    int leds, slots, levels;
    int bits, level_bits;
    uint64_t size;
    uint32_t weights;
    float steps[PMSTSK_MAX_LEDS + 1]; /* by weight: the intensity of a cell of 1, at mean power 1 */

    uint16_t *patterns;   /* size x slots, as pmstsk_codebook_word gives them; NULL if not listed */
    uint8_t *parts;       /* each word's permutations as written: the LED of each slot, from 0 */
    uint32_t *first_part; /* word i has parts first_part[i] to first_part[i + 1] - 1 */
    uint32_t *buckets;    /* 2 x size, open addressing by pattern: a word's index + 1, or 0 */

    /* perm:L and multi:L, whether listed as well or not: the words of each weight, and the index
     * of the first. orders[1] is NULL in any other codebook. */
    pmstsk_order *orders[PMSTSK_MAX_MULTI_LEDS];
    uint64_t first_index[PMSTSK_MAX_MULTI_LEDS + 1];

    /* The results of pmstsk_map and pmstsk_modulate for every label; NULL in a large codebook. */
    uint8_t *cells;
    float *light;
};

static inline bool book_is_baseline(const pmstsk_codebook *book)
{
    return book->kind == BOOK_RC || book->kind == BOOK_SM;
}

static inline bool book_is_computed(const pmstsk_codebook *book)
{
    return book->orders[1] != NULL;
}

static inline int book_heaviest_weight(const pmstsk_codebook *book)
{
    return 31 - __builtin_clz(book->weights);
}

static inline bool book_has_one_weight(const pmstsk_codebook *book)
{
    return (book->weights & (book->weights - 1)) == 0;
}

static inline int book_computed_weight(const pmstsk_codebook *book, uint64_t index)
{
    int weight = 1;
    while (index >= book->first_index[weight + 1])
        weight++;
    return weight;
}

/* The weight of the word that a label names. */
static inline int book_label_weight(const pmstsk_codebook *book, uint64_t label)
{
    const uint64_t index = label >> book->level_bits & (book->size - 1);
    if (book->patterns)
        return (int)(book->first_part[index + 1] - book->first_part[index]);
    return book_computed_weight(book, index);
}

static inline uint32_t gray_encode(uint32_t value)
{
    return value ^ (value >> 1);
}

/* For up to four bits, which is what a level has. */
static inline uint32_t gray_decode(uint32_t code)
{
    code ^= code >> 2;
    return code ^ (code >> 1);
}

/* A codebook without words yet. */
pmstsk_codebook *pmstsk_book_begin(book_kind kind, int leds, uint64_t size, int levels,
                                   pmstsk_error *error);

/* Allocates the word list, with room for `part_count` permutations in all. */
bool pmstsk_book_reserve(pmstsk_codebook *book, size_t part_count, pmstsk_error *error);

/* Lists word `index`, the sum of `weight` disjoint permutations. Words go in from 0 up. */
bool pmstsk_book_add(pmstsk_codebook *book, uint32_t index, const uint8_t *parts, int weight,
                     pmstsk_error *error);

/* The last step of making a codebook. If `ok` is false or this fails, destroys it: NULL. */
pmstsk_codebook *pmstsk_book_finish(pmstsk_codebook *book, bool ok, pmstsk_error *error);

/* The words of weight 1 to `heaviest`, in order, cut to a power of two. */
pmstsk_codebook *pmstsk_computed_book_create(int leds, int heaviest, int levels,
                                             pmstsk_error *error);

/* pmstsk_codebook_word and pmstsk_codebook_find, without the list. */
int pmstsk_computed_word(const pmstsk_codebook *book, uint64_t index, uint16_t *patterns);
bool pmstsk_computed_find(const pmstsk_codebook *book, const uint16_t *patterns, uint64_t *index);

/* Fills `cells` and `light`, if they are small enough. */
bool pmstsk_book_cache_labels(pmstsk_codebook *book, pmstsk_error *error);

#endif
