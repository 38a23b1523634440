/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"
#include "code/book.h"

#include <pmstsk/mapping.h>

#include <string.h>

enum { MAX_CELLS = PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS, MAX_CACHED_CELLS = 1 << 17 };

/* Returns the word's weight. */
static int compute_cells(const pmstsk_codebook *book, uint64_t label, uint8_t *cells)
{
    uint16_t patterns[PMSTSK_MAX_LEDS];
    int weight = pmstsk_codebook_word(book, label >> book->level_bits, patterns);
    uint32_t level = gray_decode(label & (uint32_t)(book->levels - 1)) + (book->kind != BOOK_RC);
    memset(cells, 0, (size_t)book->leds * book->slots);
    for (int t = 0; t < book->slots; t++)
        for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
            cells[__builtin_ctz(lit) * book->slots + t] = (uint8_t)level;
    return weight;
}

static void compute_light(const pmstsk_codebook *book, uint64_t label, float *light)
{
    uint8_t cells[MAX_CELLS];
    float step = book->steps[compute_cells(book, label, cells)];
    for (int cell = 0; cell < book->leds * book->slots; cell++)
        light[cell] = step * cells[cell];
}

bool pmstsk_book_cache_labels(pmstsk_codebook *book, pmstsk_error *error)
{
    size_t area = (size_t)book->leds * book->slots;
    if (book->size > MAX_CACHED_CELLS / (area * book->levels))
        return true;
    size_t labels = (size_t)book->size * book->levels;
    book->cells = pmstsk_allocate(labels, area, error);
    book->light = pmstsk_allocate(labels, area * sizeof(float), error);
    if (!book->cells || !book->light)
        return false;
    for (size_t label = 0; label < labels; label++) {
        compute_cells(book, label, book->cells + label * area);
        compute_light(book, label, book->light + label * area);
    }
    return true;
}

void pmstsk_map(const pmstsk_codebook *book, const uint64_t *labels, size_t count, uint8_t *cells)
{
    const size_t area = (size_t)book->leds * book->slots;
    const uint64_t mask = UINT64_MAX >> (64 - book->bits);
    const uint8_t *cache = book->cells;
    for (size_t b = 0; b < count; b++, cells += area) {
        if (!cache)
            compute_cells(book, labels[b], cells);
        else if (area == 16) /* a constant size makes the copy one instruction */
            memcpy(cells, cache + (labels[b] & mask) * 16, 16);
        else
            memcpy(cells, cache + (labels[b] & mask) * area, area);
    }
}

/* Inlined with constant sizes for the paper's 4 x 4 block. */
static inline __attribute__((always_inline)) void modulate(const pmstsk_codebook *book, int leds,
                                                           int slots, const uint64_t *labels,
                                                           size_t count, float *const *rows,
                                                           size_t stride)
{
    const uint64_t mask = UINT64_MAX >> (64 - book->bits);
    const float *cache = book->light;
    float *out[PMSTSK_MAX_LEDS], computed[MAX_CELLS];
    memcpy(out, rows, leds * sizeof *rows);
    for (size_t b = 0; b < count; b++) {
        if (!cache)
            compute_light(book, labels[b], computed);
        const float *light = cache ? cache + (labels[b] & mask) * leds * slots : computed;
        for (int led = 0; led < leds; led++)
            memcpy(out[led] + b * stride, light + led * slots, slots * sizeof(float));
    }
}

void pmstsk_modulate(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                     float *const *rows, size_t stride)
{
    if (book->leds == 4 && book->slots == 4)
        modulate(book, 4, 4, labels, count, rows, stride);
    else
        modulate(book, book->leds, book->slots, labels, count, rows, stride);
}
