/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Checks that a codebook allows blind block synchronisation.
 *
 * The synchroniser takes as the block boundary the offset at which the light, summed over T slots,
 * is constant. In a flicker-free codebook that holds at offset 0. A window at offset s covers the
 * end of one block and the first s slots of the next, so its sum is also constant if all codewords
 * emit the same light in their first s slots. Such an offset cannot be told from the true one, and
 * the codebook is refused. At most PMSTSK_MAX_LISTED_WORDS codewords are compared. */
#include "sync/block_start.h"

#include "codebook/light.h"
#include "support.h"

#include <math.h>

/* Two sums of light count as equal within this tolerance, in units of one slot at mean power. The
 * test for a flicker-free codebook is tighter, at 1e-6 per slot. */
static const double SAME_LIGHT = 1e-4;

/* Returns a mask in which bit s is set if, for some LED, codewords `a` and `b` differ in the light
 * summed over their first s slots. */
static uint32_t differing_prefixes(const pmstsk_codebook *book, const double *a, const double *b)
{
    uint32_t prefixes = 0;
    for (int led = 0; led < book->leds; led++) {
        double difference = 0;
        for (int t = 0; t < book->slots; t++) {
            difference += *a++ - *b++;
            prefixes |= (uint32_t)(fabs(difference) > SAME_LIGHT) << (t + 1);
        }
    }
    return prefixes;
}

bool pmstsk_check_block_start(const pmstsk_codebook *book, pmstsk_error *error)
{
    if (!book->flicker_free)
        return FAIL(error, "the synchroniser finds blocks by their constant light, and this "
                           "codebook's is not steady; use PM-STSK or manchester at one level, or "
                           "the framed link (transmitter and receiver)");

    /* An odd stride visits every label of a codebook that is stored as a table, and spreads evenly
     * over the labels of a larger one. */
    const uint64_t stride = 0x9E3779B97F4A7C15u;
    const uint64_t labels =
        book->size < PMSTSK_MAX_LISTED_WORDS ? book->size : PMSTSK_MAX_LISTED_WORDS;
    uint32_t ambiguous_offsets = (1u << book->slots) - 2;
    double first[MAX_CELLS], other[MAX_CELLS];
    pmstsk_book_exact_light(book, 0, first);
    for (uint64_t i = 1; i < labels && ambiguous_offsets; i++) {
        pmstsk_book_exact_light(book, i * stride, other);
        ambiguous_offsets &= ~differing_prefixes(book, first, other);
    }
    if (ambiguous_offsets)
        return FAIL(error,
                    "this codebook's start is ambiguous: its light is just as steady in blocks "
                    "that begin at slot %d; use words that differ in the light before that slot, "
                    "or the framed link (transmitter and receiver)",
                    __builtin_ctz(ambiguous_offsets) + 1);
    return true;
}
