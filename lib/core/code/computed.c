/* SPDX-License-Identifier: GPL-3.0-or-later */
/* perm:L and multi:L. A small one is listed too, for the rules that score every word. */
#include "base/support.h"
#include "code/book.h"
#include "code/words.h"

#include <pmstsk/construct.h>

int pmstsk_computed_word(const pmstsk_codebook *book, uint64_t index, uint16_t *patterns)
{
    const int weight = book_computed_weight(book, index);
    pmstsk_order_unrank(book->orders[weight], index - book->first_index[weight], patterns);
    return weight;
}

static bool is_word(const uint16_t *patterns, int leds, int weight)
{
    uint64_t times_lit = 0;
    for (int t = 0; t < leds; t++) {
        if (__builtin_popcount(patterns[t]) != weight)
            return false;
        times_lit += pmstsk_pattern_nibbles(patterns[t]);
    }
    return times_lit == pmstsk_whole_demand(leds, weight);
}

bool pmstsk_computed_find(const pmstsk_codebook *book, const uint16_t *patterns, uint64_t *index)
{
    const int weight = __builtin_popcount(patterns[0]);
    if (!(book->weights >> weight & 1) || !is_word(patterns, book->leds, weight))
        return false;
    const uint64_t found =
        book->first_index[weight] + pmstsk_order_rank(book->orders[weight], patterns);
    if (found < book->size)
        *index = found;
    return found < book->size;
}

static bool order_weights(pmstsk_codebook *book, pmstsk_error *error)
{
    for (int weight = 1; book->first_index[weight] < book->size; weight++) {
        book->orders[weight] = pmstsk_order_create(book->leds, weight, error);
        if (!book->orders[weight])
            return false;
        book->first_index[weight + 1] =
            book->first_index[weight] + pmstsk_order_count(book->orders[weight]);
        book->weights |= 1u << weight;
    }
    return true;
}

static bool list_words(pmstsk_codebook *book, pmstsk_error *error)
{
    bool ok = pmstsk_book_reserve(book, book->size * book_heaviest_weight(book), error);
    for (uint32_t index = 0; ok && index < book->size; index++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        word_parts word;
        pmstsk_computed_word(book, index, patterns);
        pmstsk_split_word(patterns, book->leds, &word);
        ok = pmstsk_book_add(book, index, word.parts, word.weight, error);
    }
    return ok;
}

pmstsk_codebook *pmstsk_computed_book_create(int leds, int heaviest, int levels,
                                             pmstsk_error *error)
{
    uint64_t all = 0;
    for (int weight = 1; weight <= heaviest; weight++) {
        uint64_t count;
        if (!pmstsk_count_words(leds, weight, &count, error))
            return NULL;
        all += count;
    }
    const uint64_t size = UINT64_C(1) << (63 - __builtin_clzll(all));
    pmstsk_codebook *book = pmstsk_book_begin(BOOK_WORDS, leds, size, levels, error);
    const bool ok = book && order_weights(book, error) &&
                    (size > PMSTSK_MAX_LISTED_WORDS || list_words(book, error));
    return pmstsk_book_finish(book, ok, error);
}
