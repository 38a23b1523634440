#include "code/book.h"
#include "support.h"

#include <pmstsk/modulator.h>

#include <stdlib.h>

struct pmstsk_modulator {
    const pmstsk_codebook *book;
    int samples_per_slot;
    float steps[PMSTSK_MAX_LEDS + 1];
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
    if (pmstsk_modulator_set_mean_power(modulator, mean_power, error))
        return modulator;
    free(modulator);
    return NULL;
}

bool pmstsk_modulator_set_mean_power(pmstsk_modulator *modulator, double mean_power,
                                     pmstsk_error *error)
{
    if (!(mean_power >= 0 && mean_power <= 1e30))
        return FAIL(error, "mean_power is %g; it must be from 0 to 1e30", mean_power);
    for (int weight = 0; weight <= PMSTSK_MAX_LEDS; weight++)
        modulator->steps[weight] = (float)(mean_power * modulator->book->steps[weight]);
    return true;
}

/* Inlined with constant sizes for the paper's 4 x 4 block. */
static inline __attribute__((always_inline)) void emit(const float *steps, int leds, int slots,
                                                       int repeats, const uint8_t *restrict cells,
                                                       size_t count, float *const *streams)
{
    for (size_t b = 0; b < count; b++, cells += leds * slots) {
        int weight = 0;
        for (int led = 0; led < leds; led++)
            weight += cells[led * slots] != 0;
        float step = steps[weight];
        for (int led = 0; led < leds; led++) {
            float *restrict out = streams[led] + b * slots * repeats;
            for (int t = 0; t < slots; t++)
                for (int repeat = 0; repeat < repeats; repeat++)
                    out[t * repeats + repeat] = step * cells[led * slots + t];
        }
    }
}

void pmstsk_modulator_run(const pmstsk_modulator *modulator, const uint8_t *cells, size_t count,
                          float *const *streams)
{
    const pmstsk_codebook *book = modulator->book;
    if (book->leds == 4 && book->slots == 4 && modulator->samples_per_slot == 1)
        emit(modulator->steps, 4, 4, 1, cells, count, streams);
    else
        emit(modulator->steps, book->leds, book->slots, modulator->samples_per_slot, cells, count,
             streams);
}

void pmstsk_modulator_destroy(pmstsk_modulator *modulator)
{
    free(modulator);
}
