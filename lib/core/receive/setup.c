/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Derives the receiver's dimensions from a codebook, generates the known preamble, and projects it
 * onto the codebook's signal space. It also has the linear algebra on signals stored as rows:
 * linear combinations, Gram-Schmidt orthonormalisation and Gram matrices. */
#include "receive/setup.h"

#include "codebook/codebook.h"

#include <math.h>
#include <string.h>

/* A row left with less than this fraction of its energy holds only rounding error. */
static const double MIN_ENERGY_FRACTION = 1e-11;
/* A smaller origin of an axis is rounding error, and is not worth subtracting. */
static const double LEAST_ORIGIN = 1e-6;

float *pmstsk_setup_rows(const receive_setup *setup, int count)
{
    return arena_allocate(setup->arena, count * setup->stride, sizeof(float));
}

bool pmstsk_setup_init(receive_setup *setup, memory_arena *arena, const pmstsk_codebook *book,
                       preamble_layout preamble, int photodiodes, int samples_per_slot,
                       pmstsk_error *error)
{
    const size_t longest = max_size(preamble.slots, CHUNK_SLOTS + 2 * MAX_LANES);
    *setup = (receive_setup){
        .leds = book->leds,
        .slots = book->slots,
        .levels = book->levels,
        .photodiodes = photodiodes,
        .samples_per_slot = samples_per_slot,
        .phases = samples_per_slot < MAX_PHASES ? samples_per_slot : MAX_PHASES,
        .stride = (longest / MAX_LANES + 2) * MAX_LANES + OVERRUN,
        .chunk_blocks = (size_t)(CHUNK_SLOTS / book->slots / MAX_LANES * MAX_LANES),
        .preamble = preamble,
        .centred = book->kind == BOOK_WORDS || book->flicker_free,
        .arena = arena,
    };
    setup->light = pmstsk_setup_rows(setup, book->leds);
    setup->known = pmstsk_setup_rows(setup, book->leds);
    if (!arena_check(arena, error) || !choose_filter_kernels(&setup->kernels, error))
        return false;
    pmstsk_preamble_light(book, preamble, setup->light);
    /* The rows were written end to end. Move them `stride` apart, the last one first. */
    for (int led = book->leds - 1; led > 0; led--)
        memmove(setup->light + led * setup->stride, setup->light + led * preamble.slots,
                preamble.slots * sizeof(float));

    if (pmstsk_has_bright_sync(book)) {
        setup->bright_light = pmstsk_setup_rows(setup, book->leds);
        if (!arena_check(arena, error))
            return false;
        memcpy(setup->bright_light, setup->light, book->leds * setup->stride * sizeof(float));
        pmstsk_bright_sync_light(book, preamble, setup->bright_light, setup->stride);
    }

    const light_rows training = {setup->light + preamble.sync_slots, setup->stride,
                                 preamble.slots - preamble.sync_slots};
    if (!pmstsk_space_measure(&setup->space, book, setup->centred, training))
        return FAIL(error, "the codebook's words are too alike to train a receiver");
    pmstsk_rows_project(setup, setup->light, setup->known, preamble.slots);
    return true;
}

void pmstsk_rows_transform(const receive_setup *setup, const float *rows, const double *matrix,
                           int count, int outputs, float *out, size_t slots)
{
    float rounded[PMSTSK_MAX_LEDS * PMSTSK_MAX_PHOTODIODES];
    ptrdiff_t offsets[PMSTSK_MAX_PHOTODIODES];
    for (int i = 0; i < outputs * count; i++)
        rounded[i] = (float)matrix[i];
    for (int row = 0; row < count; row++)
        offsets[row] = row * (ptrdiff_t)setup->stride;
    setup->kernels.filter_bank(rows, (sum_terms){rounded, offsets, count}, outputs, out,
                               setup->stride, slots);
}

void pmstsk_rows_mix(const receive_setup *setup, const float *rows, const double *weights,
                     int count, float *out, size_t slots)
{
    pmstsk_rows_transform(setup, rows, weights, count, 1, out, slots);
}

void pmstsk_rows_average(const receive_setup *setup, const float *rows, float *out, size_t slots)
{
    double weights[MAX_PHASES];
    for (int p = 0; p < MAX_PHASES; p++)
        weights[p] = 1.0 / setup->phases;
    for (int n = 0; n < setup->photodiodes; n++)
        pmstsk_rows_mix(setup, rows + n * setup->phases * setup->stride, weights, setup->phases,
                        out + n * setup->stride, slots);
}

void pmstsk_rows_whiten(const receive_setup *setup, float *rows, size_t slots)
{
    dot_kernel *dot = setup->kernels.dot;
    for (int n = 0; n < setup->photodiodes; n++) {
        float *row = rows + n * setup->stride;
        const double energy = dot(row, row, slots);
        double weights[PMSTSK_MAX_PHOTODIODES];
        for (int earlier = 0; earlier < n; earlier++)
            weights[earlier] = -dot(row, rows + earlier * setup->stride, slots);
        weights[n] = 1;
        pmstsk_rows_mix(setup, rows, weights, n + 1, row, slots);
        const double residual_energy = dot(row, row, slots);
        const double scale =
            residual_energy > MIN_ENERGY_FRACTION * energy ? 1 / sqrt(residual_energy) : 0;
        pmstsk_rows_mix(setup, row, &scale, 1, row, slots);
    }
}

void pmstsk_rows_gram(const receive_setup *setup, const float *rows, int size, int phases,
                      size_t slots, double *products)
{
    for (int a = 0; a < size; a++) {
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int p = 0; p < phases; p++)
                sum += setup->kernels.dot(rows + (a * phases + p) * setup->stride,
                                          rows + (b * phases + p) * setup->stride, slots);
            products[a * size + b] = sum;
        }
    }
}

void pmstsk_rows_project(const receive_setup *setup, const float *light, float *coordinates,
                         size_t slots)
{
    const signal_space *space = &setup->space;
    pmstsk_rows_transform(setup, light, space->axes, space->leds, space->rank, coordinates, slots);
    for (int axis = 0; axis < space->rank; axis++, coordinates += setup->stride) {
        const float origin = (float)space->origin[axis];
        if (fabsf(origin) > LEAST_ORIGIN)
            for (size_t k = 0; k < slots; k++)
                coordinates[k] -= origin;
    }
}
