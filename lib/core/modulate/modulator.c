/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The intensity modulator: unipolar M-PAM with rectangular pulses. It turns space-time blocks into
 * one sample stream for each LED. A block arrives as `entries`: an integer PAM level for each LED
 * in each time slot, with 0 for off.
 *
 * In PM-STSK, if a codeword lights w LEDs at once, level m of M has the intensity
 *
 *     2 I m / (w (M + 1)).
 *
 * The total light of a slot, averaged over the levels, is then the mean power I. Bias, dimming and
 * predistortion are applied by the drive curve of modulate/drive.h. */
#include "codebook/light.h"
#include "modulate/drive.h"
#include "support.h"

#include <pmstsk/modulator.h>

#include <math.h>

struct pmstsk_modulator {
    const pmstsk_codebook *book;
    int samples_per_slot;
    drive_curve curve;
    bool proportional; /* the drive is a multiple of the intensity, the same for every LED */
};

pmstsk_modulator *pmstsk_modulator_create(const pmstsk_codebook *book, double mean_power,
                                          int samples_per_slot, pmstsk_error *error)
{
    if (samples_per_slot < 1 || samples_per_slot > PMSTSK_MAX_SAMPLES_PER_SLOT) {
        pmstsk_set_error(error, "samples_per_slot is %d; it must be from 1 to %d", samples_per_slot,
                         PMSTSK_MAX_SAMPLES_PER_SLOT);
        return NULL;
    }
    pmstsk_modulator *modulator = pmstsk_allocate(1, sizeof *modulator, error);
    if (!modulator)
        return NULL;
    modulator->book = book;
    modulator->samples_per_slot = samples_per_slot;
    pmstsk_drive drive = pmstsk_default_drive();
    drive.mean_power = mean_power;
    if (pmstsk_modulator_set_drive(modulator, &drive, error))
        return modulator;
    pmstsk_free(modulator);
    return NULL;
}

bool pmstsk_modulator_set_drive(pmstsk_modulator *modulator, const pmstsk_drive *drive,
                                pmstsk_error *error)
{
    const pmstsk_codebook *book = modulator->book;
    if (!pmstsk_curve_set(&modulator->curve, drive, book, book->peak, "the data", error))
        return false;
    modulator->proportional = drive->bias == 0 && drive->gain_count == 0 &&
                              drive->predistortion_count == 0 && isinf(drive->full_scale);
    return true;
}

pmstsk_drive_range pmstsk_modulator_range(const pmstsk_modulator *modulator)
{
    return modulator->curve.range;
}

/* Modulates blocks of PAM levels. The intensity of level 1, `step`, depends on the weight w, which
 * is counted in each block's first slot.
 *
 * Always inlined, so that the common case of 4 x 4 blocks and a proportional drive is unrolled. */
static inline __attribute__((always_inline)) void emit(const pmstsk_modulator *modulator, int leds,
                                                       int slots, int repeats, bool proportional,
                                                       const uint8_t *restrict entries,
                                                       size_t count, float *const *streams)
{
    const drive_curve *curve = &modulator->curve;
    for (size_t b = 0; b < count; b++, entries += leds * slots) {
        int weight = 0;
        for (int led = 0; led < leds; led++)
            weight += entries[led * slots] != 0;
        const float step = modulator->book->steps[weight], swing = curve->swings[0];
        for (int led = 0; led < leds; led++) {
            float *restrict out = streams[led] + b * slots * repeats;
            for (int t = 0; t < slots; t++) {
                float intensity = step * entries[led * slots + t];
                float drive = proportional ? swing * intensity : curve_drive(curve, led, intensity);
                for (int repeat = 0; repeat < repeats; repeat++)
                    out[t * repeats + repeat] = drive;
            }
        }
    }
}

/* Modulates a codebook of arbitrary intensity matrices, which has no PAM levels. Each block's
 * entries store its label instead, and the label selects the matrix to send. */
static void emit_matrices(const pmstsk_modulator *modulator, const uint8_t *entries, size_t count,
                          float *const *streams)
{
    const pmstsk_codebook *book = modulator->book;
    const size_t slots = (size_t)book->slots, repeats = (size_t)modulator->samples_per_slot;
    for (size_t b = 0; b < count; b++, entries += book_area(book)) {
        float light[MAX_ENTRIES];
        pmstsk_book_light(book, book_label_in_entries(book, entries), light);
        for (int led = 0; led < book->leds; led++)
            pmstsk_curve_hold(&modulator->curve, led, light + led * slots, repeats, 0,
                              streams[led] + b * slots * repeats, slots * repeats);
    }
}

void pmstsk_modulator_run(const pmstsk_modulator *modulator, const uint8_t *entries, size_t count,
                          float *const *streams)
{
    const pmstsk_codebook *book = modulator->book;
    if (book->kind == BOOK_MATRICES)
        emit_matrices(modulator, entries, count, streams);
    else if (book->leds == 4 && book->slots == 4 && modulator->samples_per_slot == 1 &&
             modulator->proportional)
        emit(modulator, 4, 4, 1, true, entries, count, streams);
    else
        emit(modulator, book->leds, book->slots, modulator->samples_per_slot, false, entries, count,
             streams);
}

void pmstsk_modulator_destroy(pmstsk_modulator *modulator)
{
    pmstsk_free(modulator);
}
