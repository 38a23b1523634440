/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebooks for repetition coding, Manchester coding, spatial modulation and spatial multiplexing.
 * codebook/schemes.h defines each scheme. */
#include "codebook/schemes.h"

#include "codebook/builder.h"
#include "support.h"

/* Maximum-likelihood detection searches every label of these codebooks, which limits their size. */
static bool check_labels(int bits, int leds, int levels, pmstsk_error *error)
{
    if (bits > __builtin_ctz(PMSTSK_MAX_LISTED_WORDS))
        return FAIL(error,
                    "%d LEDs at %d levels make 2^%d matrices; the limit is %d, so take fewer LEDs "
                    "or levels",
                    leds, levels, bits, PMSTSK_MAX_LISTED_WORDS);
    return true;
}

/* Word i lights every LED in slot i. */
static pmstsk_codebook *create_all_leds_lit(int leds, int slots, int levels, int lowest_level,
                                            pmstsk_error *error)
{
    const book_shape shape = {BOOK_PATTERNS, leds,         slots, (uint64_t)slots,
                              levels,        lowest_level, leds};
    pmstsk_codebook *book = pmstsk_book_begin(shape, error);
    bool ok = book && pmstsk_book_reserve(book, 0, error);
    for (int index = 0; ok && index < slots; index++) {
        uint16_t patterns[PMSTSK_MAX_SLOTS] = {0};
        patterns[index] = (uint16_t)((1u << leds) - 1);
        ok = pmstsk_book_add(book, (uint32_t)index, patterns, leds, error);
    }
    return pmstsk_book_finish(book, ok, error);
}

pmstsk_codebook *pmstsk_repetition_create(int leds, int levels, pmstsk_error *error)
{
    return create_all_leds_lit(leds, 1, levels, 0, error);
}

pmstsk_codebook *pmstsk_manchester_create(int leds, int levels, pmstsk_error *error)
{
    return create_all_leds_lit(leds, 2, levels, 1, error);
}

pmstsk_codebook *pmstsk_spatial_create(int leds, int active, int levels, pmstsk_error *error)
{
    uint16_t *patterns = pmstsk_allocate((size_t)1 << leds, sizeof *patterns, error);
    if (!patterns)
        return NULL;
    const int word_bits =
        31 - __builtin_clz((unsigned)pmstsk_list_patterns(leds, active, patterns));
    const book_shape shape = {BOOK_PATTERNS, leds, 1, UINT64_C(1) << word_bits, levels, 1, active};
    pmstsk_codebook *book = pmstsk_book_begin(shape, error);
    bool ok = book && check_labels(book->bits, leds, levels, error) &&
              pmstsk_book_reserve(book, 0, error);
    for (uint32_t index = 0; ok && index < shape.size; index++)
        ok = pmstsk_book_add(book, index, patterns + index, active, error);
    pmstsk_free(patterns);
    return pmstsk_book_finish(book, ok, error);
}

pmstsk_codebook *pmstsk_multiplexed_create(int leds, int levels, pmstsk_error *error)
{
    if (!pmstsk_book_check_levels(levels, error))
        return NULL;
    const int bits = leds * __builtin_ctz((unsigned)levels);
    if (!check_labels(bits, leds, levels, error))
        return NULL;
    const book_shape shape = {BOOK_MULTIPLEXED, leds, 1, UINT64_C(1) << bits, levels, 0, leds};
    pmstsk_codebook *book = pmstsk_book_begin(shape, error);
    return pmstsk_book_finish(book, book != NULL, error);
}
