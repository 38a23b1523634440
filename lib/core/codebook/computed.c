/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Builds perm:L and multi:L from one enumerator (codebook/order.h) for each weight. */
#include "codebook/computed.h"
#include "codebook/builder.h"
#include "support.h"

#include <pmstsk/construct.h>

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
        book_computed_word(book, index, patterns);
        pmstsk_split_word(patterns, book->leds, &word);
        ok = pmstsk_book_add_sum(book, index, &word, error);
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
    pmstsk_codebook *book = pmstsk_book_begin(permutation_shape(leds, size, levels), error);
    const bool ok = book && order_weights(book, error) &&
                    (size > PMSTSK_MAX_LISTED_WORDS || list_words(book, error));
    return pmstsk_book_finish(book, ok, error);
}
