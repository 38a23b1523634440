/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The differential encoder, X_t = X_(t-1) P. If the word P lights LED i in slot j, then slot j of
 * the new block repeats slot i of the block before. A product of permutations is a permutation, so
 * the light stays flicker-free, but it need not be a word of the codebook. */
#include "codebook/codebook.h"
#include "support.h"

#include <pmstsk/differential.h>

bool pmstsk_differential_check(const pmstsk_codebook *book, pmstsk_error *error)
{
    if (book->kind != BOOK_WORDS || book_heaviest_weight(book) > 1)
        return FAIL(error,
                    "differential modulation needs permutation words of weight 1, and codebook %s "
                    "has others; use a codebook such as perm:%d",
                    book->identity, book->leds);
    if (book->levels > 1)
        return FAIL(error,
                    "differential modulation carries no PAM level, and the codebook has %d; set "
                    "levels to 1",
                    book->levels);
    return true;
}

static void write_entries(const pmstsk_differential *state, int leds, uint8_t *entries)
{
    memset(entries, 0, (size_t)leds * leds);
    for (int t = 0; t < leds; t++)
        entries[state->led_of[t] * leds + t] = 1;
}

void pmstsk_differential_start(pmstsk_differential *state, const pmstsk_codebook *book,
                               uint8_t *entries)
{
    for (int t = 0; t < PMSTSK_MAX_SLOTS; t++)
        state->led_of[t] = (uint8_t)t;
    write_entries(state, book->leds, entries);
}

/* Always inlined, so that 4 x 4 blocks get a copy with constant sizes. */
static inline __attribute__((always_inline)) void
encode(pmstsk_differential *state, int leds, const uint8_t *words, size_t count, uint8_t *entries)
{
    for (size_t b = 0; b < count; b++, words += leds * leds, entries += leds * leds) {
        const pmstsk_differential before = *state;
        for (int t = 0; t < leds; t++) {
            int lit = 0;
            for (int led = 1; led < leds; led++)
                lit = words[led * leds + t] ? led : lit;
            state->led_of[t] = before.led_of[lit];
        }
        write_entries(state, leds, entries);
    }
}

void pmstsk_differential_encode(pmstsk_differential *state, const pmstsk_codebook *book,
                                const uint8_t *words, size_t count, uint8_t *entries)
{
    if (book->leds == 4)
        encode(state, 4, words, count, entries);
    else
        encode(state, book->leds, words, count, entries);
}

void pmstsk_differential_modulate(pmstsk_differential *state, const pmstsk_codebook *book,
                                  const uint64_t *labels, size_t count, float *const *rows,
                                  size_t stride)
{
    const int leds = book->leds;
    for (size_t b = 0; b < count; b++) {
        const pmstsk_differential before = *state;
        uint16_t patterns[PMSTSK_MAX_SLOTS];
        pmstsk_codebook_word(book, labels[b], patterns);
        for (int led = 0; led < leds; led++)
            memset(rows[led] + b * stride, 0, leds * sizeof(float));
        for (int t = 0; t < leds; t++) {
            state->led_of[t] = before.led_of[__builtin_ctz(patterns[t])];
            rows[state->led_of[t]][b * stride + t] = book->steps[1];
        }
    }
}
