/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A word as a sum of permutations, which is how it is written. */
#ifndef PMSTSK_CODE_WORDS_H
#define PMSTSK_CODE_WORDS_H

#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct {
    int leds, weight;
    uint8_t parts[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* weight x leds: each slot's LED, from 0 */
} word_parts;

/* Reads words[index]. An error names the word by its place in the list. */
bool pmstsk_parse_word(const char *const *words, size_t index, word_parts *word,
                       pmstsk_error *error);

void pmstsk_format_word(const word_parts *word, char text[PMSTSK_WORD_TEXT_SIZE]);

/* Each part is the first permutation, in lexicographic order, that the earlier ones leave.
 * Past 13 LEDs rounding may pick a later one. */
void pmstsk_split_word(const uint16_t *patterns, int leds, word_parts *word);

/* The steps of such a split: they move permutations from `patterns` to the end of `word`. */
void pmstsk_take_part(uint16_t *patterns, const uint8_t *led_of, word_parts *word);
void pmstsk_take_all_parts(uint16_t *patterns, word_parts *word);

#endif
