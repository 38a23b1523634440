/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "synchronise/block_start.h"

#include "base/support.h"
#include "code/light.h"

#include <math.h>

/* In slots of mean light. Steadiness itself is judged to 1e-6 a slot. */
static const double SAME_LIGHT = 1e-4;

/* Bit s is set if some LED's light over the first s slots differs between the two. */
static uint32_t differing_heads(const pmstsk_codebook *book, const double *a, const double *b)
{
    uint32_t heads = 0;
    for (int led = 0; led < book->leds; led++) {
        double difference = 0;
        for (int t = 0; t < book->slots; t++) {
            difference += *a++ - *b++;
            heads |= (uint32_t)(fabs(difference) > SAME_LIGHT) << (t + 1);
        }
    }
    return heads;
}

bool pmstsk_check_block_start(const pmstsk_codebook *book, pmstsk_error *error)
{
    if (!book->flicker_free)
        return FAIL(error, "the synchroniser finds blocks by their constant light, and this "
                           "codebook's is not steady; use PM-STSK or manchester at one level, or "
                           "the framed link (transmitter and receiver)");

    /* An odd stride visits every label of a listed codebook, and spreads over a computed one. */
    const uint64_t stride = 0x9E3779B97F4A7C15u;
    const uint64_t labels =
        book->size < PMSTSK_MAX_LISTED_WORDS ? book->size : PMSTSK_MAX_LISTED_WORDS;
    uint32_t rivals = (1u << book->slots) - 2;
    double first[MAX_CELLS], other[MAX_CELLS];
    pmstsk_book_exact_light(book, 0, first);
    for (uint64_t i = 1; i < labels && rivals; i++) {
        pmstsk_book_exact_light(book, i * stride, other);
        rivals &= ~differing_heads(book, first, other);
    }
    if (rivals)
        return FAIL(error,
                    "this codebook's start is ambiguous: its light is just as steady in blocks "
                    "that begin at slot %d; use words that differ in the light before that slot, "
                    "or the framed link (transmitter and receiver)",
                    __builtin_ctz(rivals) + 1);
    return true;
}
