/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The symbol mapper: turns a sequence of labels (groups of bits) into space-time blocks, each of
 * LEDs x slots entries. It writes them as PAM levels (pmstsk_map) or as intensities
 * (pmstsk_modulate). A small codebook uses a look-up table, and a large one computes each block. */
#include "codebook/light.h"
#include "math/block_view.h"

#include <pmstsk/mapping.h>

#include <string.h>

void pmstsk_map(const pmstsk_codebook *book, const uint64_t *labels, size_t count, uint8_t *entries)
{
    const size_t area = book_area(book);
    const uint64_t mask = book_label_mask(book);
    const uint8_t *cache = book->entries;
    for (size_t b = 0; b < count; b++, entries += area) {
        if (!cache)
            pmstsk_book_entries(book, labels[b], entries);
        else if (area == 16) /* a constant size makes the copy one instruction */
            memcpy(entries, cache + (labels[b] & mask) * 16, 16);
        else
            memcpy(entries, cache + (labels[b] & mask) * area, area);
    }
}

/* Every LED is lit in as many slots as the codeword's weight, so it is enough to count the first
 * row. */
void pmstsk_block_weights(const pmstsk_codebook *book, const uint8_t *entries, size_t count,
                          uint8_t *weights)
{
    const int slots = book->slots;
    const size_t area = book_area(book);
    for (size_t b = 0; b < count; b++, entries += area) {
        int weight = 0;
        for (int t = 0; t < slots; t++)
            weight += entries[t] != 0;
        weights[b] = (uint8_t)weight;
    }
}

/* Writes a large PM-STSK codebook's blocks straight into the rows: first darkness, and then the few
 * lit entries. */
static void modulate_words(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                           float *const *rows, size_t stride)
{
    static const float DARK[PMSTSK_MAX_SLOTS];
    const int leds = book->leds;
    for (size_t b = 0; b < count; b++) {
        const uint64_t label = labels[b] & book_label_mask(book);
        uint16_t patterns[PMSTSK_MAX_SLOTS];
        const int weight = pmstsk_codebook_word(book, label >> book->level_bits, patterns);
        const float light = book->steps[weight] * (float)book_label_level(book, label);
        for (int led = 0; led < leds; led++)
            copy_row(rows[led] + b * stride, DARK, leds);
        for (int t = 0; t < leds; t++)
            for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
                rows[__builtin_ctz(lit)][b * stride + t] = light;
    }
}

/* Always inlined, so that 4 x 4 blocks and single-slot blocks get copies with constant sizes. */
static inline __attribute__((always_inline)) void modulate(const pmstsk_codebook *book,
                                                           const float *cache, int leds, int slots,
                                                           const uint64_t *labels, size_t count,
                                                           float *const *rows, size_t stride)
{
    const uint64_t mask = book_label_mask(book);
    float *out[PMSTSK_MAX_LEDS], computed[MAX_ENTRIES];
    memcpy(out, rows, leds * sizeof *rows);
    for (size_t b = 0; b < count; b++) {
        if (!cache)
            pmstsk_book_light(book, labels[b], computed);
        const float *light = cache ? cache + (labels[b] & mask) * leds * slots : computed;
        for (int led = 0; led < leds; led++)
            copy_row(out[led] + b * stride, light + led * slots, slots);
    }
}

void pmstsk_modulate_from(const pmstsk_codebook *book, const float *table, const uint64_t *labels,
                          size_t count, float *const *rows, size_t stride)
{
    if (!table && book->kind == BOOK_WORDS)
        modulate_words(book, labels, count, rows, stride);
    else if (book->leds == 4 && book->slots == 4)
        modulate(book, table, 4, 4, labels, count, rows, stride);
    else if (book->slots == 1)
        modulate(book, table, book->leds, 1, labels, count, rows, stride);
    else
        modulate(book, table, book->leds, book->slots, labels, count, rows, stride);
}

void pmstsk_modulate(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                     float *const *rows, size_t stride)
{
    pmstsk_modulate_from(book, book->light, labels, count, rows, stride);
}
