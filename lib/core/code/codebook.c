/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"
#include "code/book.h"

#include <string.h>

pmstsk_codebook *pmstsk_book_begin(book_kind kind, int leds, uint64_t size, int levels,
                                   pmstsk_error *error)
{
    if (levels < 1 || levels > PMSTSK_MAX_LEVELS || (levels & (levels - 1))) {
        pmstsk_set_error(error, "levels is %d; it must be 1, 2, 4, 8 or 16", levels);
        return NULL;
    }
    int level_bits = __builtin_ctz((unsigned)levels);
    int bits = __builtin_ctzll(size) + level_bits;
    if (bits < 1) {
        pmstsk_set_error(error, "one word at one level carries no bits; add words or levels");
        return NULL;
    }
    if (bits > PMSTSK_MAX_BITS) {
        pmstsk_set_error(error, "levels is %d, which makes %d bits a block; the limit is %d",
                         levels, bits, PMSTSK_MAX_BITS);
        return NULL;
    }
    pmstsk_codebook *book = pmstsk_allocate(1, sizeof *book, error);
    if (!book)
        return NULL;
    *book = (pmstsk_codebook){.kind = kind,
                              .leds = leds,
                              .levels = levels,
                              .bits = bits,
                              .level_bits = level_bits,
                              .size = size};
    book->slots = book_is_baseline(book) ? 1 : leds;
    for (int weight = 1; weight <= leds; weight++) {
        int spread = kind == BOOK_RC ? leds * (levels - 1) : weight * (levels + 1);
        book->steps[weight] = (float)(2.0 / spread);
    }
    return book;
}

bool pmstsk_book_reserve(pmstsk_codebook *book, size_t part_count, pmstsk_error *error)
{
    book->patterns = pmstsk_allocate(book->size * book->slots, sizeof(uint16_t), error);
    book->parts = pmstsk_allocate(part_count, (size_t)book->slots, error);
    book->first_part = pmstsk_allocate(book->size + 1, sizeof(uint32_t), error);
    book->buckets = pmstsk_allocate(2 * book->size, sizeof(uint32_t), error);
    return book->patterns && book->parts && book->first_part && book->buckets;
}

/* The bucket that holds this word, or the empty one where it would go. */
static uint32_t *find_bucket(const pmstsk_codebook *book, const uint16_t *patterns)
{
    uint64_t hash = 0;
    for (int t = 0; t < book->slots; t++)
        hash = (hash ^ patterns[t]) * 0x9E3779B97F4A7C15u;
    for (hash >>= 40;; hash++) {
        uint32_t *bucket = &book->buckets[hash & (2 * book->size - 1)];
        if (!*bucket || memcmp(book->patterns + (size_t)(*bucket - 1) * book->slots, patterns,
                               book->slots * sizeof *patterns) == 0)
            return bucket;
    }
}

bool pmstsk_book_add(pmstsk_codebook *book, uint32_t index, const uint8_t *parts, int weight,
                     pmstsk_error *error)
{
    size_t slots = (size_t)book->slots;
    uint16_t *patterns = book->patterns + index * slots;
    for (size_t cell = 0; cell < weight * slots; cell++)
        patterns[cell % slots] |= (uint16_t)(1u << parts[cell]);
    memcpy(book->parts + book->first_part[index] * slots, parts, weight * slots);
    book->first_part[index + 1] = book->first_part[index] + (uint32_t)weight;
    book->weights |= 1u << weight;

    uint32_t *bucket = find_bucket(book, patterns);
    if (*bucket) {
        char text[PMSTSK_WORD_TEXT_SIZE];
        pmstsk_codebook_word_text(book, index, text);
        return FAIL(error, "word %u ('%.80s') is a duplicate of word %u: they light the same cells",
                    index + 1, text, *bucket);
    }
    *bucket = index + 1;
    return true;
}

pmstsk_codebook *pmstsk_book_finish(pmstsk_codebook *book, bool ok, pmstsk_error *error)
{
    if (ok && pmstsk_book_cache_labels(book, error))
        return book;
    pmstsk_codebook_destroy(book);
    return NULL;
}

void pmstsk_codebook_destroy(pmstsk_codebook *book)
{
    if (!book)
        return;
    for (int weight = 1; weight < PMSTSK_MAX_MULTI_LEDS; weight++)
        pmstsk_order_destroy(book->orders[weight]);
    pmstsk_free(book->patterns);
    pmstsk_free(book->parts);
    pmstsk_free(book->first_part);
    pmstsk_free(book->buckets);
    pmstsk_free(book->cells);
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

int pmstsk_codebook_word(const pmstsk_codebook *book, uint64_t index, uint16_t *patterns)
{
    index &= book->size - 1;
    if (!book->patterns)
        return pmstsk_computed_word(book, index, patterns);
    memcpy(patterns, book->patterns + index * book->slots, book->slots * sizeof *patterns);
    return (int)(book->first_part[index + 1] - book->first_part[index]);
}

bool pmstsk_codebook_find(const pmstsk_codebook *book, const uint16_t *patterns, uint64_t *index)
{
    if (!book->patterns)
        return pmstsk_computed_find(book, patterns, index);
    uint32_t entry = *find_bucket(book, patterns);
    if (entry)
        *index = entry - 1;
    return entry != 0;
}
