/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts and constructs the codewords ("words") of permutation-modulation space-time shift keying
 * (PM-STSK). A word of weight w is an L x L binary matrix with w ones in every row and column.
 *
 * Kolade and Cheng build such words as sums of w rows of a Latin square. Each row is a permutation,
 * and no two rows agree in any position, so their matrices never overlap. The cyclic shifts of any
 * permutation form such a square. */
#include "codebook/order.h"
#include "codebook/words.h"
#include "support.h"

#include <pmstsk/channel.h>
#include <pmstsk/construct.h>

#include <inttypes.h>
#include <string.h>

static bool check_leds(int leds, pmstsk_error *error)
{
    if (leds < PMSTSK_MIN_LEDS || leds > PMSTSK_MAX_LEDS)
        return FAIL(error, "leds is %d; it must be from %d to %d", leds, PMSTSK_MIN_LEDS,
                    PMSTSK_MAX_LEDS);
    return true;
}

bool pmstsk_count_words(int leds, int weight, uint64_t *count, pmstsk_error *error)
{
    if (!check_leds(leds, error))
        return false;
    if (weight < 1 || weight >= leds)
        return FAIL(error, "weight is %d; with %d LEDs it must be from 1 to %d", weight, leds,
                    leds - 1);
    /* Complementing a word maps weight w to weight L - w, so the two counts are equal. */
    const int lighter = 2 * weight > leds ? leds - weight : weight;
    if (lighter > 1 && leds > PMSTSK_MAX_MULTI_LEDS)
        return FAIL(error, "leds is %d; words of weight %d are counted up to %d LEDs", leds, weight,
                    PMSTSK_MAX_MULTI_LEDS);
    pmstsk_order *order = pmstsk_order_create(leds, lighter, error);
    if (!order)
        return false;
    *count = pmstsk_order_count(order);
    pmstsk_order_destroy(order);
    return true;
}

bool pmstsk_count_derangements(int leds, uint64_t *count, pmstsk_error *error)
{
    if (!check_leds(leds, error))
        return false;
    /* A derangement is a permutation with no fixed point. There are D(L) of them, where D(0) = 1
     * and D(k) = k D(k - 1) + (-1)^k. */
    int64_t total = 1;
    for (int k = 1; k <= leds; k++)
        total = k * total + (k % 2 ? -1 : 1);
    *count = (uint64_t)total;
    return true;
}

static void emit(const word_parts *word, pmstsk_word_sink *sink, void *context)
{
    char text[PMSTSK_WORD_TEXT_SIZE];
    pmstsk_format_word(word, text);
    sink(context, text);
}

bool pmstsk_all_words(int leds, int weight, pmstsk_word_sink *sink, void *context,
                      const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    uint64_t count;
    if (!pmstsk_count_words(leds, weight, &count, error))
        return false;
    if (count > PMSTSK_MAX_ENUMERATED_WORDS)
        return FAIL(error,
                    "%d LEDs have %" PRIu64 " words of weight %d; the limit for listing them is %d",
                    leds, count, weight, PMSTSK_MAX_ENUMERATED_WORDS);
    pmstsk_order *order = pmstsk_order_create(leds, weight, error);
    if (!order)
        return false;
    uint64_t rank = 0;
    for (; rank < count && !pmstsk_is_interrupted(interrupt, error); rank++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        word_parts word;
        pmstsk_order_unrank(order, rank, patterns);
        pmstsk_split_word(patterns, leds, &word);
        emit(&word, sink, context);
    }
    pmstsk_order_destroy(order);
    return rank == count;
}

static bool parse_permutation(const char *const *words, size_t index, word_parts *word,
                              pmstsk_error *error)
{
    if (!pmstsk_parse_word(words, index, word, error))
        return false;
    if (word->weight > 1)
        return FAIL(error, "word %zu ('%.80s') is a sum; it must be one permutation", index + 1,
                    words[index]);
    return true;
}

bool pmstsk_cyclic_shifts(const char *permutation, pmstsk_word_sink *sink, void *context,
                          pmstsk_error *error)
{
    word_parts word;
    if (!parse_permutation(&permutation, 0, &word, error))
        return false;
    for (int shift = 0; shift < word.leds; shift++) {
        emit(&word, sink, context);
        word.parts[word.leds] = word.parts[0];
        memmove(word.parts, word.parts + 1, (size_t)word.leds);
    }
    return true;
}

/* Parses and checks the rows of a Latin square, and stores them as the permutations of `square`.
 * `taken` has a bit mask for each position, of the LEDs that earlier rows put there. */
static bool parse_square(const char *const *rows, size_t count, word_parts *square,
                         pmstsk_error *error)
{
    uint16_t taken[PMSTSK_MAX_LEDS] = {0};
    if (count == 0)
        return FAIL(error, "rows is empty; it must hold rows of a Latin square");
    for (size_t index = 0; index < count; index++) {
        word_parts row;
        if (!parse_permutation(rows, index, &row, error))
            return false;
        if (index > 0 && row.leds != square->leds)
            return FAIL(error, "row %zu ('%.80s') has %d LEDs, but the first has %d", index + 1,
                        rows[index], row.leds, square->leds);
        square->leds = row.leds;
        for (int t = 0; t < row.leds; t++) {
            if (taken[t] >> row.parts[t] & 1)
                return FAIL(error,
                            "row %zu ('%.80s') repeats an earlier row in place %d; the rows of "
                            "a Latin square differ in every place",
                            index + 1, rows[index], t + 1);
            taken[t] |= (uint16_t)(1u << row.parts[t]);
        }
        memcpy(square->parts + index * row.leds, row.parts, (size_t)row.leds);
    }
    square->weight = (int)count;
    return true;
}

/* Emits every way to complete `word` with `missing` more rows, chosen from row `first` on. */
static void add_rows(const word_parts *square, int first, int missing, word_parts *word,
                     pmstsk_word_sink *sink, void *context)
{
    if (missing == 0) {
        emit(word, sink, context);
        return;
    }
    const size_t leds = (size_t)square->leds;
    for (int row = first; row + missing <= square->weight; row++) {
        memcpy(word->parts + (word->weight - missing) * leds, square->parts + row * leds, leds);
        add_rows(square, row + 1, missing - 1, word, sink, context);
    }
}

bool pmstsk_latin_words(const char *const *rows, size_t count, int weight, pmstsk_word_sink *sink,
                        void *context, pmstsk_error *error)
{
    word_parts square;
    if (!parse_square(rows, count, &square, error))
        return false;
    const int heaviest = square.weight < square.leds ? square.weight : square.leds - 1;
    if (weight < 1 || weight > heaviest)
        return FAIL(error, "weight is %d; with these rows it must be from 1 to %d", weight,
                    heaviest);
    word_parts word = {.leds = square.leds, .weight = weight};
    add_rows(&square, 0, weight, &word, sink, context);
    return true;
}

/* A word's gain is the sum of the channel matrix H over the word's ones, divided by its weight. */
bool pmstsk_word_gains(const char *const *words, size_t count, const double *gains, int leds,
                       double *word_gains, pmstsk_error *error)
{
    if (!pmstsk_check_gains(gains, leds, leds, error))
        return false;
    for (size_t index = 0; index < count; index++) {
        word_parts word;
        if (!pmstsk_parse_word(words, index, &word, error))
            return false;
        if (word.leds != leds)
            return FAIL(error, "word %zu ('%.80s') has %d LEDs, but the channel has %d", index + 1,
                        words[index], word.leds, leds);
        double sum = 0;
        for (int entry = 0; entry < word.weight * leds; entry++)
            sum += gains[word.parts[entry] * leds + entry % leds];
        word_gains[index] = sum / word.weight;
    }
    return true;
}
