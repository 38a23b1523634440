/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The representation of a codebook, the set of space-time codewords.
 *
 * A block is a matrix of LEDs x slots intensities. A word (codeword) says which entries are lit, as
 * one pattern (a bit mask of LEDs) for each slot. Its weight is the number of LEDs lit at once. In
 * PM-STSK, a word of weight w is the sum of w disjoint permutation matrices, its parts. The lit
 * entries all have the same intensity, which is one of the M levels of unipolar PAM. A label is the
 * bits that a block carries: the word's index, followed by the Gray code of the level.
 *
 * A listed codebook stores its words in a table. A computed one (perm:L, the permutations of L
 * LEDs, or multi:L, the words of every weight) derives each word from its index, by enumerative
 * coding. */
#ifndef PMSTSK_CODEBOOK_CODEBOOK_H
#define PMSTSK_CODEBOOK_CODEBOOK_H

#include "codebook/order.h"
#include "support.h"

#include <pmstsk/codebook.h>

#include <string.h>

typedef enum {
    BOOK_WORDS,       /* sums of permutations, at a common level */
    BOOK_PATTERNS,    /* any lit entries, equally many in each word, at a common level */
    BOOK_MULTIPLEXED, /* one slot, in which each LED has a level of its own */
    BOOK_MATRICES,    /* any intensities */
} book_kind;

struct pmstsk_codebook {
    book_kind kind;
    int leds, slots, levels;
    int lowest_level;     /* 1, or 0 if the lowest level is off */
    int lit_entries;      /* in each word; not used for BOOK_WORDS */
    int bits, level_bits; /* bits in a label, and how many of them select the level */
    uint64_t size;
    uint32_t weights;
    float steps[PMSTSK_MAX_LEDS + 1]; /* book_step for each weight */

    /* See codebook/identity.h. */
    uint32_t fingerprint;
    unsigned number;
    char identity[PMSTSK_IDENTITY_SIZE];

    /* At mean power 1, over all labels: the peak intensity, each LED's mean intensity, and whether
     * the code is flicker-free (each LED emits the same total in every block). */
    double peak, led_means[PMSTSK_MAX_LEDS];
    bool flicker_free;

    double *matrices; /* size x LEDs x slots, in BOOK_MATRICES */

    uint16_t *patterns;   /* size x slots, as pmstsk_codebook_word gives them; NULL if not listed */
    uint8_t *parts;       /* each word's permutations as written: the LED of each slot, from 0 */
    uint32_t *first_part; /* word i has weight first_part[i + 1] - first_part[i] */
    uint32_t *buckets;    /* 2 x size, open addressing by pattern: a word's index + 1, or 0 */

    /* For perm:L and multi:L, even if they are also listed: the enumerator of each weight, and the
     * index of that weight's first word. orders[1] is NULL in any other codebook. */
    pmstsk_order *orders[PMSTSK_MAX_MULTI_LEDS];
    uint64_t first_index[PMSTSK_MAX_MULTI_LEDS + 1];

    /* The results of pmstsk_map and pmstsk_modulate for every label; NULL in a large codebook. */
    uint8_t *entries;
    float *light;
};

enum { MAX_ENTRIES = PMSTSK_MAX_LEDS * PMSTSK_MAX_SLOTS };

/* Creates a preset from the number that a frame's header gives (see codebook/identity.h). Returns
 * NULL if no preset has this number, or it cannot have these LEDs and levels. */
pmstsk_codebook *pmstsk_preset_numbered(unsigned number, int leds, int levels);

/* Copies a codebook with a different number of PAM levels. Returns NULL unless its words are listed
 * sums of permutations. */
pmstsk_codebook *pmstsk_book_at_levels(const pmstsk_codebook *book, int levels);

static inline size_t book_area(const pmstsk_codebook *book)
{
    return (size_t)book->leds * book->slots;
}

static inline uint64_t book_label_mask(const pmstsk_codebook *book)
{
    return UINT64_MAX >> (64 - book->bits);
}

/* The intensity of level 1, chosen so that a slot's total light has a mean of 1. For a PM-STSK word
 * of weight w with M levels, it is 2 / (w (M + 1)). */
static inline double book_step(const pmstsk_codebook *book, int weight)
{
    const int lit_entries = book->kind == BOOK_WORDS ? weight * book->leds : book->lit_entries;
    const int twice_mean_level = 2 * book->lowest_level + book->levels - 1;
    return lit_entries ? 2.0 * book->slots / (lit_entries * twice_mean_level) : 0;
}

static inline bool book_is_computed(const pmstsk_codebook *book)
{
    return book->orders[1] != NULL;
}

static inline int book_heaviest_weight(const pmstsk_codebook *book)
{
    return 31 - __builtin_clz(book->weights);
}

static inline bool book_has_one_weight(const pmstsk_codebook *book)
{
    return (book->weights & (book->weights - 1)) == 0;
}

static inline int book_computed_weight(const pmstsk_codebook *book, uint64_t index)
{
    int weight = 1;
    while (index >= book->first_index[weight + 1])
        weight++;
    return weight;
}

/* Unranking: writes the patterns of the word with this index, and returns its weight. */
static inline int book_computed_word(const pmstsk_codebook *book, uint64_t index,
                                     uint16_t *patterns)
{
    const int weight = book_computed_weight(book, index);
    pmstsk_order_unrank(book->orders[weight], index - book->first_index[weight], patterns);
    return weight;
}

/* The weight of the word that a label names. */
static inline int book_label_weight(const pmstsk_codebook *book, uint64_t label)
{
    const uint64_t index = label >> book->level_bits & (book->size - 1);
    if (book->patterns)
        return (int)(book->first_part[index + 1] - book->first_part[index]);
    return book_computed_weight(book, index);
}

static inline uint32_t gray_encode(uint32_t value)
{
    return value ^ (value >> 1);
}

/* Valid for up to eight bits, the most that a level has. */
static inline uint32_t gray_decode(uint32_t code)
{
    code ^= code >> 4;
    code ^= code >> 2;
    return code ^ (code >> 1);
}

/* The level of the lit entries under a label of BOOK_WORDS or BOOK_PATTERNS. */
static inline uint32_t book_label_level(const pmstsk_codebook *book, uint64_t label)
{
    return gray_decode(label & (uint32_t)(book->levels - 1)) + book->lowest_level;
}

/* The level of an LED under a label of BOOK_MULTIPLEXED. The first LED has the highest bits. */
static inline uint32_t book_led_level(const pmstsk_codebook *book, uint64_t label, int led)
{
    const int shift = book->bits / book->leds * (book->leds - 1 - led);
    return gray_decode(label >> shift & (uint32_t)(book->levels - 1));
}

/* Hash look-up with linear probing. Returns the bucket that holds the index of `row` among `rows`,
 * or else the empty bucket where it belongs. A row has `size` bytes, an even number. */
static inline uint32_t *book_bucket(const pmstsk_codebook *book, const void *rows, const void *row,
                                    size_t size)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < size; at += sizeof(uint16_t)) {
        uint16_t piece;
        memcpy(&piece, (const char *)row + at, sizeof piece);
        hash = (hash ^ piece) * GOLDEN_RATIO;
    }
    for (hash >>= 40;; hash++) {
        uint32_t *bucket = &book->buckets[hash & (2 * book->size - 1)];
        if (!*bucket || memcmp((const char *)rows + (*bucket - 1) * size, row, size) == 0)
            return bucket;
    }
}

#endif
