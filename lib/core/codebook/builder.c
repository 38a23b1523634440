/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The steps that all codebook constructors share: check the sizes, allocate the codebook ("book"),
 * add each codeword ("word") to its list, and compute the derived tables. A hash table with linear
 * probing maps a codeword back to its index, and detects duplicates. */
#include "codebook/builder.h"

#include "codebook/identity.h"
#include "codebook/light.h"
#include "support.h"

bool pmstsk_book_check_levels(book_shape shape, pmstsk_error *error)
{
    /* An entry holds its level in a byte, so the levels from 1 to 256 would not fit. */
    const int most = shape.kind == BOOK_WORDS
                         ? PMSTSK_MAX_LEVELS
                         : PMSTSK_MAX_BASELINE_LEVELS / (shape.lowest_level ? 2 : 1);
    const int levels = shape.levels;
    if (levels >= 1 && levels <= most && (levels & (levels - 1)) == 0)
        return true;
    if (shape.kind == BOOK_WORDS)
        return FAIL(error, "levels is %d; it must be 1, 2, 4, 8 or 16", levels);
    return FAIL(error, "levels is %d; for this scheme it must be a power of two, up to %d", levels,
                most);
}

bool pmstsk_book_check_limit(size_t count, const char *things, pmstsk_error *error)
{
    if (count == 0)
        return FAIL(error, "the codebook has no %s", things);
    if (count > PMSTSK_MAX_LISTED_WORDS)
        return FAIL(error, "the codebook has %zu %s; the limit for a list is %d", count, things,
                    PMSTSK_MAX_LISTED_WORDS);
    return true;
}

/* A codeword's index must fill a whole number of bits. `count` must not be 0. */
bool pmstsk_book_check_power(size_t count, const char *things, pmstsk_error *error)
{
    const size_t below = (size_t)1 << (63 - __builtin_clzll(count));
    if (count != below)
        return FAIL(error, "the codebook has %zu %s; it needs a power of two, such as %zu or %zu",
                    count, things, below, 2 * below);
    return true;
}

static bool check_bits(int bits, int levels, pmstsk_error *error)
{
    if (bits < 1)
        return FAIL(error,
                    "one word at one level carries no bits; add words, or set levels to 2 or more");
    if (bits > PMSTSK_MAX_BITS)
        return FAIL(error, "levels is %d, which makes %d bits a block; the limit is %d", levels,
                    bits, PMSTSK_MAX_BITS);
    return true;
}

/* Allocates a codebook of Q codewords at M PAM levels, with no codeword list yet. Its labels have
 * log2(Q) + log2(M) bits. In spatial multiplexing the index already selects every LED's level, so
 * there are no separate level bits. */
pmstsk_codebook *pmstsk_book_begin(book_shape shape, pmstsk_error *error)
{
    if (!pmstsk_book_check_levels(shape, error))
        return NULL;
    const int level_bits =
        shape.kind == BOOK_MULTIPLEXED ? 0 : __builtin_ctz((unsigned)shape.levels);
    const int bits = __builtin_ctzll(shape.size) + level_bits;
    if (!check_bits(bits, shape.levels, error))
        return NULL;
    pmstsk_codebook *book = pmstsk_allocate(1, sizeof *book, error);
    if (!book)
        return NULL;
    *book = (pmstsk_codebook){.kind = shape.kind,
                              .leds = shape.leds,
                              .slots = shape.slots,
                              .levels = shape.levels,
                              .lowest_level = shape.lowest_level,
                              .lit_entries = shape.lit_entries,
                              .bits = bits,
                              .level_bits = level_bits,
                              .size = shape.size};
    for (int weight = 0; weight <= shape.leds; weight++)
        book->steps[weight] = (float)book_step(book, weight);
    return book;
}

/* Allocates the codeword list, with room for `part_count` permutations in all, and a hash table
 * that will be at most half full. */
bool pmstsk_book_reserve(pmstsk_codebook *book, size_t part_count, pmstsk_error *error)
{
    book->patterns = pmstsk_allocate(book->size * book->slots, sizeof(uint16_t), error);
    book->parts = pmstsk_allocate(part_count, (size_t)book->slots, error);
    book->first_part = pmstsk_allocate(book->size + 1, sizeof(uint32_t), error);
    book->buckets = pmstsk_allocate(2 * book->size, sizeof(uint32_t), error);
    return book->patterns && book->parts && book->first_part && book->buckets;
}

/* Stores a codeword, given as a bit mask of lit LEDs for each slot. A codeword of weight w takes
 * w permutations in book->parts, from number book->first_part[index] on. Each start is computed
 * from the previous one, so codewords must be added in order. A bucket of the hash table holds a
 * codeword's index + 1, or 0 if it is empty. */
bool pmstsk_book_add(pmstsk_codebook *book, uint32_t index, const uint16_t *patterns, int weight,
                     pmstsk_error *error)
{
    const size_t size = book->slots * sizeof *patterns;
    memcpy(book->patterns + (size_t)index * book->slots, patterns, size);
    book->first_part[index + 1] = book->first_part[index] + (uint32_t)weight;
    book->weights |= 1u << weight;

    uint32_t *bucket = book_bucket(book, book->patterns, patterns, size);
    if (*bucket) {
        char text[PMSTSK_WORD_TEXT_SIZE];
        pmstsk_codebook_word_text(book, index, text);
        return FAIL(error, "word %u ('%.80s') is a duplicate of word %u: they are the same matrix",
                    index + 1, text, *bucket);
    }
    *bucket = index + 1;
    return true;
}

/* Stores a codeword that is given as a sum of permutations, such as 2314+3142. The permutations are
 * kept as written, and are also merged into one bit mask for each slot. */
bool pmstsk_book_add_sum(pmstsk_codebook *book, uint32_t index, const word_parts *word,
                         pmstsk_error *error)
{
    const size_t slots = (size_t)book->slots, entries = word->weight * slots;
    uint16_t patterns[PMSTSK_MAX_SLOTS] = {0};
    for (size_t entry = 0; entry < entries; entry++)
        patterns[entry % slots] |= (uint16_t)(1u << word->parts[entry]);
    memcpy(book->parts + book->first_part[index] * slots, word->parts, entries);
    return pmstsk_book_add(book, index, patterns, word->weight, error);
}

/* Computes the modulator's look-up tables, the peak and mean power, and the fingerprint. If this or
 * an earlier step (`ok`) has failed, it destroys the codebook and returns NULL. */
pmstsk_codebook *pmstsk_book_finish(pmstsk_codebook *book, bool ok, pmstsk_error *error)
{
    if (ok && pmstsk_book_cache_labels(book, error)) {
        pmstsk_book_measure_light(book);
        pmstsk_book_identify(book);
        return book;
    }
    pmstsk_codebook_destroy(book);
    return NULL;
}
