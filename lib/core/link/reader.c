#include "link/reader.h"

#include "support.h"

#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>

#include <stdlib.h>
#include <string.h>

/* A burst of interference gives LLRs that are huge and wrong; the code must be able to outvote it.
 */
static const float LARGEST_LLR = 30;

struct section_reader {
    const pmstsk_codebook *book;
    const link_setup *setup;
    size_t stride;
    pmstsk_detector *hard;
    pmstsk_detector *soft; /* NULL if the codebook has no LLRs */
    float gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];
    const float *slopes;

    frame_section section;
    size_t block; /* the next */
    uint8_t *bytes;
    size_t bytes_held;
    pmstsk_bit_queue queue;
    float *coded_llrs;
    uint32_t *choices;

    uint64_t *labels;
    float *llrs;
    float *light, *slope, *errors;
};

static bool create_detectors(section_reader *reader, pmstsk_error *error)
{
    const int leds = reader->setup->leds;
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int r = 0; r < leds - 1; r++)
        gains[r * leds + r] = 1;
    pmstsk_detector_options options = {.name = "ml", .photodiodes = leds - 1, .gains = gains};
    reader->hard = pmstsk_detector_create(reader->book, &options, error);
    options.soft = true;
    options.noise_variance = 1;
    reader->soft = pmstsk_detector_create(reader->book, &options, NULL);
    return reader->hard != NULL;
}

section_reader *pmstsk_reader_create(const pmstsk_codebook *book, const link_setup *setup,
                                     size_t chunk_blocks, size_t stride, pmstsk_error *error)
{
    section_reader *reader = pmstsk_allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    reader->book = book;
    reader->setup = setup;
    reader->stride = stride;
    reader->bytes = pmstsk_allocate(MAX_BODY_BYTES + sizeof(uint64_t), 1, error);
    reader->coded_llrs = pmstsk_allocate(2 * MAX_CODE_STEPS, sizeof(float), error);
    reader->choices =
        pmstsk_allocate((MAX_CODE_STEPS / 32 + 1) * CODE_STATES, sizeof(uint32_t), error);
    reader->labels = pmstsk_allocate(chunk_blocks, sizeof(uint64_t), error);
    reader->llrs = pmstsk_allocate(chunk_blocks * PMSTSK_MAX_BITS, sizeof(float), error);
    reader->light = pmstsk_allocate(setup->leds * stride, sizeof(float), error);
    reader->slope = pmstsk_allocate(stride, sizeof(float), error);
    reader->errors = pmstsk_allocate(stride, sizeof(float), error);
    if (reader->bytes && reader->coded_llrs && reader->choices && reader->labels && reader->llrs &&
        reader->light && reader->slope && reader->errors && create_detectors(reader, error))
        return reader;
    pmstsk_reader_destroy(reader);
    return NULL;
}

void pmstsk_reader_destroy(section_reader *reader)
{
    if (!reader)
        return;
    pmstsk_detector_destroy(reader->hard);
    pmstsk_detector_destroy(reader->soft);
    free(reader->bytes);
    free(reader->coded_llrs);
    free(reader->choices);
    free(reader->labels);
    free(reader->llrs);
    free(reader->light);
    free(reader->slope);
    free(reader->errors);
    free(reader);
}

static bool wants_llrs(const section_reader *reader)
{
    return reader->section.coded_bits && reader->soft;
}

bool pmstsk_reader_begin(section_reader *reader, frame_section section,
                         const mmse_equaliser *equaliser)
{
    const int leds = reader->setup->leds;
    const double *gains = pmstsk_equaliser_gains(equaliser);
    reader->slopes = pmstsk_equaliser_slopes(equaliser);
    reader->section = section;
    reader->block = reader->bytes_held = 0;
    reader->queue = (pmstsk_bit_queue){0};
    memset(reader->coded_llrs, 0, section.coded_bits * sizeof(float));
    for (int i = 0; i < (leds - 1) * leds; i++)
        reader->gains[i] = (float)gains[i];
    return pmstsk_detector_set_gains(wants_llrs(reader) ? reader->soft : reader->hard, gains, NULL);
}

size_t pmstsk_reader_blocks_left(const section_reader *reader)
{
    return reader->section.blocks - reader->block;
}

static void detect(section_reader *reader, const float *signals, size_t blocks)
{
    const int leds = reader->setup->leds;
    const float *rows[PMSTSK_MAX_LEDS];
    for (int r = 0; r < leds - 1; r++)
        rows[r] = signals + r * reader->stride;
    const pmstsk_blocks received = {.rows = rows, .stride = leds, .count = blocks};
    if (wants_llrs(reader))
        pmstsk_detector_run(reader->soft, &received, reader->labels, reader->llrs);
    else
        pmstsk_detector_run(reader->hard, &received, reader->labels, NULL);
}

/* Fits what the decisions leave unexplained to what sampling late would add. The first and last
 * blocks only serve as neighbours. */
static timing_error measure_timing(section_reader *reader, const float *signals, size_t blocks)
{
    const timing_error unknown = {0, INFINITY};
    if (blocks < 3)
        return unknown;
    const link_kernels *kernels = &reader->setup->kernels;
    const int leds = reader->setup->leds, terms = SLOPE_LAGS * leds;
    const size_t slots = (blocks - 2) * leds;
    float *light[PMSTSK_MAX_LEDS];
    ptrdiff_t offsets[SLOPE_LAGS * PMSTSK_MAX_LEDS];
    for (int led = 0; led < leds; led++)
        light[led] = reader->light + led * reader->stride;
    for (int term = 0; term < terms; term++)
        offsets[term] = term % leds * (ptrdiff_t)reader->stride + leds + 1 - term / leds;
    pmstsk_modulate(reader->book, reader->labels, blocks, light, leds);

    double along = 0, steepness = 0, noise = 0;
    for (int r = 0; r < leds - 1; r++) {
        const sum_terms slope = {reader->slopes + r * terms, offsets, terms};
        const sum_terms expected = {reader->gains + r * leds, offsets + leds, leds};
        kernels->weighted_sum(reader->light, slope, reader->slope, slots);
        kernels->centre(reader->slope, leds, blocks - 2);
        kernels->weighted_sum(reader->light, expected, reader->errors, slots);
        const float *signal = signals + r * reader->stride + leds;
        for (size_t k = 0; k < slots; k++)
            reader->errors[k] = signal[k] - reader->errors[k];
        along += kernels->dot(reader->errors, reader->slope, slots);
        steepness += kernels->dot(reader->slope, reader->slope, slots);
        noise += kernels->dot(reader->errors, reader->errors, slots);
    }
    if (!(steepness > 0))
        return unknown;
    return (timing_error){along / steepness, noise / (slots * (leds - 1)) / steepness};
}

static float bounded(float llr)
{
    return fabsf(llr) < LARGEST_LLR ? llr : isnan(llr) ? 0 : copysignf(LARGEST_LLR, llr);
}

static void gather_llrs(section_reader *reader, size_t blocks)
{
    const int bits = reader->section.label_bits;
    const bool soft = wants_llrs(reader);
    for (size_t b = 0; b < blocks; b++) {
        uint32_t places[PMSTSK_MAX_BITS];
        pmstsk_section_places(&reader->section, reader->block + b, places);
        const uint64_t flips = scrambler(&reader->section, reader->block + b);
        for (int bit = 0; bit < bits; bit++) {
            const int shift = bits - 1 - bit;
            float llr = soft ? bounded(reader->llrs[b * bits + bit])
                             : 2.0f * (int)(reader->labels[b] >> shift & 1) - 1;
            reader->coded_llrs[places[bit]] += llr * (1 - 2 * (int)(flips >> shift & 1));
        }
    }
}

static void gather_bytes(section_reader *reader, size_t blocks)
{
    for (size_t b = 0; b < blocks; b++)
        reader->labels[b] ^= scrambler(&reader->section, reader->block + b);
    reader->bytes_held +=
        pmstsk_pack_labels(&reader->queue, reader->section.label_bits, reader->labels, blocks,
                           reader->bytes + reader->bytes_held);
}

timing_error pmstsk_reader_take(section_reader *reader, const float *signals, size_t blocks)
{
    detect(reader, signals, blocks);
    timing_error timing = measure_timing(reader, signals, blocks);
    if (reader->section.coded_bits)
        gather_llrs(reader, blocks);
    else
        gather_bytes(reader, blocks);
    reader->block += blocks;
    return timing;
}

const uint8_t *pmstsk_reader_finish(section_reader *reader)
{
    if (reader->section.coded_bits)
        pmstsk_section_decode(&reader->section, reader->setup->kernels.trellis, reader->coded_llrs,
                              reader->choices, reader->bytes);
    return reader->bytes;
}
