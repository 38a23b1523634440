/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Parses and formats codewords ("words") such as "2314+3142". Each permutation, or "part", lists
 * the LED that is lit in each slot, and "+" adds the permutation matrices.
 *
 * A word is split into permutations by Birkhoff-von Neumann decomposition: find a perfect matching
 * of slots to lit LEDs, remove it, and repeat. */
#include "codebook/words.h"
#include "assignment/hungarian.h"
#include "support.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Reads the LED numbers of one permutation: single digits ("2314"), or numbers between dots
 * ("2.3.1.4"). Returns NULL on success, and otherwise the reason, to follow the word's name in an
 * error message. */
static const char *parse_symbols(const char *text, size_t length, int *symbols, int *count)
{
    bool dotted = memchr(text, '.', length) != NULL;
    *count = 0;
    for (size_t at = 0; at < length; at++) {
        bool starts_symbol = !dotted || at == 0 || text[at - 1] == '.';
        if (text[at] == '.' && !starts_symbol && at + 1 < length)
            continue;
        if (text[at] < '0' || text[at] > '9')
            return "must be LED numbers, as in 2314, 2314+3142 or 2.3.1.4";
        if (starts_symbol && *count == PMSTSK_MAX_LEDS)
            return "has more than 16 LEDs, which is the limit";
        if (starts_symbol)
            symbols[(*count)++] = 0;
        if (symbols[*count - 1] <= PMSTSK_MAX_LEDS)
            symbols[*count - 1] = 10 * symbols[*count - 1] + (text[at] - '0');
    }
    if (!dotted && *count > 9)
        return "has more than 9 symbols, so dots must separate them";
    return *count < PMSTSK_MIN_LEDS ? "needs at least 2 LEDs in each permutation" : NULL;
}

/* Appends `symbols` to the word, if they are a permutation that is disjoint from its earlier parts.
 * Returns NULL or a reason, as parse_symbols does. */
static const char *add_part(word_parts *word, const int *symbols, int count)
{
    if (word->weight > 0 && count != word->leds)
        return "adds permutations of different lengths";
    word->leds = count;
    if (word->weight + 1 >= count)
        return "lights every LED all the time: its weight must be below the number of LEDs";
    uint32_t seen = 0;
    for (int t = 0; t < count; t++) {
        if (symbols[t] < 1 || symbols[t] > count || (seen >> symbols[t] & 1))
            return "is not a permutation: each LED, counted from 1, must appear once";
        seen |= 1u << symbols[t];
        for (int earlier = 0; earlier < word->weight; earlier++)
            if (word->parts[earlier * count + t] == symbols[t] - 1)
                return "adds permutations that share a place; they must differ in every place";
        word->parts[word->weight * count + t] = (uint8_t)(symbols[t] - 1);
    }
    word->weight++;
    return NULL;
}

bool pmstsk_parse_word(const char *const *words, size_t index, word_parts *word,
                       pmstsk_error *error)
{
    word->leds = word->weight = 0;
    for (const char *text = words[index];; text++) {
        size_t length = strcspn(text, "+");
        int symbols[PMSTSK_MAX_LEDS], count;
        const char *fault = parse_symbols(text, length, symbols, &count);
        if (!fault)
            fault = add_part(word, symbols, count);
        if (fault)
            return FAIL(error, "word %zu ('%.80s') %s", index + 1, words[index], fault);
        text += length;
        if (!*text)
            return true;
    }
}

void pmstsk_take_part(uint16_t *patterns, const uint8_t *led_of, word_parts *word)
{
    for (int t = 0; t < word->leds; t++) {
        word->parts[word->weight * word->leds + t] = led_of[t];
        patterns[t] &= (uint16_t) ~(1u << led_of[t]);
    }
    word->weight++;
}

/* By Koenig's theorem a word contains a permutation, and removing it leaves another word. The costs
 * treat the LEDs of the slots as the digits of a base-L number, so the cheapest assignment is the
 * lexicographically first permutation. */
void pmstsk_take_all_parts(uint16_t *patterns, word_parts *word)
{
    const int leds = word->leds;
    while (patterns[0]) {
        double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS], place_value = 1;
        for (int t = leds - 1; t >= 0; t--) {
            for (int led = 0; led < leds; led++)
                cost[t * leds + led] = (patterns[t] >> led & 1) ? led * place_value : INFINITY;
            place_value *= leds;
        }
        pmstsk_matching matching;
        if (!pmstsk_matching_solve(&matching, cost, leds))
            return;
        pmstsk_take_part(patterns, matching.column_of, word);
    }
}

void pmstsk_split_word(const uint16_t *patterns, int leds, word_parts *word)
{
    word->leds = leds;
    word->weight = 0;
    if (patterns[0] & (patterns[0] - 1)) {
        uint16_t remaining[PMSTSK_MAX_LEDS];
        memcpy(remaining, patterns, leds * sizeof *remaining);
        pmstsk_take_all_parts(remaining, word);
        return;
    }
    for (int t = 0; t < leds; t++)
        word->parts[t] = (uint8_t)__builtin_ctz(patterns[t]);
    word->weight = 1;
}

void pmstsk_format_word(const word_parts *word, char text[PMSTSK_WORD_TEXT_SIZE])
{
    const int leds = word->leds;
    size_t length = 0;
    for (int entry = 0; entry < word->weight * leds; entry++) {
        const char *between = leds > 9 ? "." : "";
        if (entry % leds == 0)
            between = entry ? "+" : "";
        length += (size_t)snprintf(text + length, PMSTSK_WORD_TEXT_SIZE - length, "%s%d", between,
                                   word->parts[entry] + 1);
    }
}
