/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maps a label (the bits of one space-time block) to that block's LEDs x slots values, and measures
 * a codebook's peak and mean power. A block has two forms: `entries` are its unipolar PAM levels,
 * as integers with 0 for off, and `light` is its intensities at mean power 1. */
#include "codebook/light.h"

#include "support.h"

#include <math.h>

enum { MAX_CACHED_ENTRIES = 1 << 17 };

/* A code counts as flicker-free if each LED's total per block varies by no more than this fraction
 * of a block's mean light. The tolerance allows for float32 rounding. */
#define FLICKER_TOLERANCE 1e-6

/* In PM-STSK, a label's high bits select the codeword, and its low bits are the Gray code of the
 * level of all its lit LEDs. Arbitrary matrices have no integer levels, so their first two entries
 * store the label instead. Returns the codeword's weight. */
int pmstsk_book_entries(const pmstsk_codebook *book, uint64_t label, uint8_t *entries)
{
    label &= book_label_mask(book);
    uint16_t patterns[PMSTSK_MAX_SLOTS];
    const int weight = pmstsk_codebook_word(book, label >> book->level_bits, patterns);
    memset(entries, 0, book_area(book));
    if (book->kind == BOOK_MATRICES) {
        entries[0] = (uint8_t)(label >> 8);
        entries[1] = (uint8_t)label;
    } else if (book->kind == BOOK_MULTIPLEXED) {
        for (int led = 0; led < book->leds; led++)
            entries[led] = (uint8_t)book_led_level(book, label, led);
    } else {
        const uint32_t level = book_label_level(book, label);
        for (int t = 0; t < book->slots; t++)
            for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
                entries[__builtin_ctz(lit) * book->slots + t] = (uint8_t)level;
    }
    return weight;
}

static const double *matrix_of(const pmstsk_codebook *book, uint64_t label)
{
    return book->matrices + (label & book_label_mask(book)) * book_area(book);
}

void pmstsk_book_light(const pmstsk_codebook *book, uint64_t label, float *light)
{
    uint8_t entries[MAX_ENTRIES];
    const float step = book->matrices ? 0 : book->steps[pmstsk_book_entries(book, label, entries)];
    const size_t area = book_area(book);
    for (size_t entry = 0; entry < area; entry++)
        light[entry] =
            book->matrices ? (float)matrix_of(book, label)[entry] : step * entries[entry];
}

void pmstsk_book_exact_light(const pmstsk_codebook *book, uint64_t label, double *light)
{
    uint8_t entries[MAX_ENTRIES];
    const double step =
        book->matrices ? 0 : book_step(book, pmstsk_book_entries(book, label, entries));
    const size_t area = book_area(book);
    for (size_t entry = 0; entry < area; entry++)
        light[entry] = book->matrices ? matrix_of(book, label)[entry] : step * entries[entry];
}

bool pmstsk_book_cache_labels(pmstsk_codebook *book, pmstsk_error *error)
{
    const size_t area = book_area(book);
    if (book_label_mask(book) >= MAX_CACHED_ENTRIES / area)
        return true;
    const size_t labels = (size_t)1 << book->bits;
    book->entries = pmstsk_allocate(labels, area, error);
    book->light = pmstsk_allocate(labels, area * sizeof(float), error);
    if (!book->entries || !book->light)
        return false;
    for (size_t label = 0; label < labels; label++) {
        pmstsk_book_entries(book, label, book->entries + label * area);
        pmstsk_book_light(book, label, book->light + label * area);
    }
    return true;
}

/* Finds the peak intensity, each LED's mean, the weights in use and whether the code is
 * flicker-free, by generating every block. */
static void measure_every_label(pmstsk_codebook *book)
{
    const size_t labels = (size_t)1 << book->bits;
    double first_totals[PMSTSK_MAX_LEDS] = {0};
    book->flicker_free = true;
    for (size_t label = 0; label < labels; label++) {
        uint16_t patterns[PMSTSK_MAX_SLOTS];
        double light[MAX_ENTRIES];
        book->weights |= 1u << pmstsk_codebook_word(book, label >> book->level_bits, patterns);
        pmstsk_book_exact_light(book, label, light);
        for (int led = 0; led < book->leds; led++) {
            double total = 0;
            for (int t = 0; t < book->slots; t++) {
                total += light[led * book->slots + t];
                book->peak = fmax(book->peak, light[led * book->slots + t]);
            }
            if (label == 0)
                first_totals[led] = total;
            book->flicker_free &=
                fabs(total - first_totals[led]) <= FLICKER_TOLERANCE * book->slots;
            book->led_means[led] += total / (double)(labels * book->slots);
        }
    }
}

void pmstsk_book_measure_light(pmstsk_codebook *book)
{
    if (book->kind != BOOK_WORDS) {
        measure_every_label(book);
        return;
    }
    /* PM-STSK has closed forms. The peak is the top level of the lowest weight, and every codeword
     * lights all the LEDs equally often. */
    book->peak = (double)book->steps[__builtin_ctz(book->weights)] * book->levels;
    book->flicker_free = book->levels == 1;
    for (int led = 0; led < book->leds; led++)
        book->led_means[led] = 1.0 / book->leds;
}
