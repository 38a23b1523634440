/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebooks given as a list of words. */
#include "base/support.h"
#include "code/builder.h"

/* Checks every word and their number, and finds the room they need. */
static bool check_words(const char *const *words, size_t count, int *leds, size_t *part_count,
                        pmstsk_error *error)
{
    if (!pmstsk_book_check_limit(count, "words", error))
        return false;
    for (size_t index = 0; index < count; index++) {
        word_parts word;
        if (!pmstsk_parse_word(words, index, &word, error))
            return false;
        if (index > 0 && word.leds != *leds)
            return FAIL(error, "word %zu ('%.80s') has %d LEDs, but the first word has %d",
                        index + 1, words[index], word.leds, *leds);
        *leds = word.leds;
        *part_count += (size_t)word.weight;
    }
    return pmstsk_book_check_power(count, "words", error);
}

pmstsk_codebook *pmstsk_codebook_from_words(const char *const *words, size_t count, int levels,
                                            pmstsk_error *error)
{
    int leds = 0;
    size_t part_count = 0;
    if (!check_words(words, count, &leds, &part_count, error))
        return NULL;
    pmstsk_codebook *book = pmstsk_book_begin(permutation_shape(leds, count, levels), error);
    bool ok = book && pmstsk_book_reserve(book, part_count, error);
    for (uint32_t index = 0; ok && index < count; index++) {
        word_parts word;
        ok = pmstsk_parse_word(words, index, &word, error) &&
             pmstsk_book_add_sum(book, index, &word, error);
    }
    return pmstsk_book_finish(book, ok, error);
}
