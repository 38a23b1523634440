#include "detect/learn/sample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A prime above WINDOW: stepping by it visits every block once, out of step with periodic data. */
enum { STRIDE = 1657 };

/* Energies this many times the median, or that much below it, are not of the signal. */
static const double OUTLIER = 1e3;

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Returns the median of the energies that are finite and not zero, or 0 if none is. */
static double measure_energies(const block_view *y, size_t count, int slots, double *energies)
{
    double sorted[WINDOW];
    size_t usable = 0;
    for (size_t b = 0; b < count; b++) {
        energies[b] = 0;
        for (int n = 0; n < y->photodiodes; n++)
            for (int t = 0; t < slots; t++)
                energies[b] +=
                    (double)y->rows[n][b * y->stride + t] * y->rows[n][b * y->stride + t];
        if (energies[b] > 1e-60 && energies[b] < 1e60)
            sorted[usable++] = energies[b];
    }
    qsort(sorted, usable, sizeof *sorted, compare);
    return usable ? sorted[usable / 2] : 0;
}

/* Farthest-point ordering of the first DIVERSE blocks. */
static void lead_with_diverse(block_sample *sample)
{
    const size_t area = sample->view.stride;
    const float scale = (float)(1 / sample->typical);
    float nearest[WINDOW];
    for (size_t b = 0; b < sample->count; b++)
        nearest[b] = INFINITY;
    for (size_t next = 1; next < DIVERSE && next < sample->count; next++) {
        const float *latest = sample->values + (next - 1) * area;
        size_t farthest = next;
        for (size_t b = next; b < sample->count; b++) {
            float distance = 0;
            for (size_t i = 0; i < area; i++) {
                float gap = scale * (sample->values[b * area + i] - latest[i]);
                distance += gap * gap;
            }
            nearest[b] = distance < nearest[b] ? distance : nearest[b];
            farthest = nearest[b] > nearest[farthest] ? b : farthest;
        }
        nearest[farthest] = nearest[next];
        for (size_t i = 0; i < area; i++) {
            float moved = sample->values[next * area + i];
            sample->values[next * area + i] = sample->values[farthest * area + i];
            sample->values[farthest * area + i] = moved;
        }
    }
}

void pmstsk_sample_window(block_sample *sample, const block_view *y, size_t count, int slots)
{
    const size_t area = (size_t)y->photodiodes * slots;
    double energies[WINDOW];
    double median = measure_energies(y, count, slots, energies);
    sample->view = (block_view){.stride = area, .photodiodes = y->photodiodes};
    for (int n = 0; n < y->photodiodes; n++)
        sample->view.rows[n] = sample->values + n * slots;
    sample->typical = sqrt(median / (double)area);
    sample->count = 0;
    for (size_t step = 0; step < count; step++) {
        size_t b = step * STRIDE % count;
        if (!(energies[b] > median / OUTLIER && energies[b] < median * OUTLIER))
            continue;
        for (int n = 0; n < y->photodiodes; n++)
            memcpy(sample->values + sample->count * area + n * slots, y->rows[n] + b * y->stride,
                   slots * sizeof(float));
        sample->count++;
    }
    lead_with_diverse(sample);
}
