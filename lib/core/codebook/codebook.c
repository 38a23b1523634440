/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook queries: from an index to its codeword ("word") and back, and a codeword's text. A
 * codeword is held as one pattern, a bit mask of the lit LEDs, for each time slot.
 *
 * A listed codebook uses its table and a hash look-up. One that is too large to list uses
 * enumerative coding, that is, ranking and unranking (codebook/order.h). */
#include "codebook/codebook.h"
#include "codebook/words.h"
#include "support.h"

#include <stdio.h>
#include <string.h>

void pmstsk_codebook_destroy(pmstsk_codebook *book)
{
    if (!book)
        return;
    for (int weight = 1; weight < PMSTSK_MAX_MULTI_LEDS; weight++)
        pmstsk_order_destroy(book->orders[weight]);
    pmstsk_free(book->matrices);
    pmstsk_free(book->patterns);
    pmstsk_free(book->parts);
    pmstsk_free(book->first_part);
    pmstsk_free(book->buckets);
    pmstsk_free(book->entries);
    pmstsk_free(book->light);
    pmstsk_free(book);
}

int pmstsk_codebook_leds(const pmstsk_codebook *book)
{
    return book->leds;
}

int pmstsk_codebook_slots(const pmstsk_codebook *book)
{
    return book->slots;
}

int pmstsk_codebook_levels(const pmstsk_codebook *book)
{
    return book->levels;
}

int pmstsk_codebook_bits(const pmstsk_codebook *book)
{
    return book->bits;
}

uint64_t pmstsk_codebook_size(const pmstsk_codebook *book)
{
    return book->size;
}

bool pmstsk_codebook_has_permutations(const pmstsk_codebook *book)
{
    return book->kind == BOOK_WORDS;
}

uint32_t pmstsk_codebook_weights(const pmstsk_codebook *book)
{
    return book->weights;
}

bool pmstsk_codebook_is_steady(const pmstsk_codebook *book)
{
    return book->flicker_free;
}

/* Whether the patterns form a binary matrix with `weight` ones in every row and column. `times_lit`
 * counts the slots in which each LED is lit, in four bits for each LED. */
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

/* Finds a codeword's index by ranking: the number of codewords of lower weight, plus its rank among
 * those of its own weight. The codebook keeps only the first `size` of them. */
static bool find_computed(const pmstsk_codebook *book, const uint16_t *patterns, uint64_t *index)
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

/* The lit LEDs of each slot, for codebooks whose LEDs may differ in intensity. Returns the weight:
 * the most LEDs that are lit at once. */
static int lit_entries_of(const pmstsk_codebook *book, uint64_t index, uint16_t *patterns)
{
    int weight = 0;
    for (int t = 0; t < book->slots; t++) {
        patterns[t] = 0;
        for (int led = 0; led < book->leds; led++) {
            const bool lit = book->matrices
                                 ? book->matrices[(index * book->leds + led) * book->slots + t] > 0
                                 : book_led_level(book, index, led) > 0;
            patterns[t] |= (uint16_t)(lit << led);
        }
        weight = (int)max_size(weight, __builtin_popcount(patterns[t]));
    }
    return weight;
}

int pmstsk_codebook_word(const pmstsk_codebook *book, uint64_t index, uint16_t *patterns)
{
    index &= book->size - 1;
    if (!book->patterns)
        return book_is_computed(book) ? book_computed_word(book, index, patterns)
                                      : lit_entries_of(book, index, patterns);
    memcpy(patterns, book->patterns + index * book->slots, book->slots * sizeof *patterns);
    return (int)(book->first_part[index + 1] - book->first_part[index]);
}

bool pmstsk_codebook_find(const pmstsk_codebook *book, const uint16_t *patterns, uint64_t *index)
{
    if (!book->patterns)
        return book_is_computed(book) && find_computed(book, patterns, index);
    uint32_t entry = *book_bucket(book, book->patterns, patterns, book->slots * sizeof *patterns);
    if (entry)
        *index = entry - 1;
    return entry != 0;
}

/* Writes the lit LEDs of each slot. "1+3|-" means LEDs 1 and 3 in the first slot, and none in the
 * second. */
static void format_patterns(const uint16_t *patterns, int slots, char *text)
{
    size_t length = 0;
    for (int t = 0; t < slots; t++) {
        length += (size_t)snprintf(text + length, PMSTSK_WORD_TEXT_SIZE - length, "%s%s",
                                   t ? "|" : "", patterns[t] ? "" : "-");
        for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
            length += (size_t)snprintf(text + length, PMSTSK_WORD_TEXT_SIZE - length, "%s%d",
                                       lit == patterns[t] ? "" : "+", __builtin_ctz(lit) + 1);
    }
}

void pmstsk_codebook_word_text(const pmstsk_codebook *book, uint64_t index,
                               char text[PMSTSK_WORD_TEXT_SIZE])
{
    index &= book->size - 1;
    uint16_t patterns[PMSTSK_MAX_SLOTS];
    word_parts word = {.leds = book->leds, .weight = pmstsk_codebook_word(book, index, patterns)};
    if (book->kind != BOOK_WORDS) {
        format_patterns(patterns, book->slots, text);
        return;
    }
    if (book->parts)
        memcpy(word.parts, book->parts + (size_t)book->first_part[index] * book->slots,
               (size_t)word.weight * book->slots);
    else
        pmstsk_split_word(patterns, book->leds, &word);
    pmstsk_format_word(&word, text);
}
