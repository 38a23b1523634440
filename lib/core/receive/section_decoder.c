/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/section_decoder.h"

#include "base/support.h"
#include "receive/baseline.h"

#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>

#include <string.h>

/* A burst of interference gives LLRs that are huge and wrong; the code must be able to outvote it.
 */
static const float LARGEST_LLR = 30;

struct section_decoder {
    const pmstsk_codebook *book;
    const receive_setup *setup;
    const mmse_equaliser *equaliser;
    size_t stride;
    int outputs;
    baseline zero; /* unless blocks are centred */
    pmstsk_detector *hard;
    pmstsk_detector *soft; /* NULL if the codebook has no LLRs */
    float gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];

    frame_section section;
    size_t block; /* the next */
    uint8_t *bytes;
    size_t bytes_held;
    pmstsk_bit_queue queue;
    float *coded_llrs;
    void *workspace; /* the code's */
    simd_path path;

    uint64_t *labels;
    float *llrs;
    float *light, *slope, *errors;
};

static bool create_detectors(section_decoder *decoder, pmstsk_error *error)
{
    const int leds = decoder->setup->leds;
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int r = 0; r < decoder->outputs; r++)
        gains[r * leds + r] = 1;
    pmstsk_detector_options options = {
        .name = "ml", .photodiodes = decoder->outputs, .gains = gains};
    decoder->hard = pmstsk_detector_create(decoder->book, &options, error);
    options.soft = true;
    options.noise_variance = 1;
    decoder->soft = pmstsk_detector_create(decoder->book, &options, NULL);
    return decoder->hard != NULL;
}

section_decoder *pmstsk_section_decoder_create(const pmstsk_codebook *book,
                                               const receive_setup *setup,
                                               const mmse_equaliser *equaliser, size_t chunk_blocks,
                                               size_t stride, pmstsk_error *error)
{
    section_decoder *decoder = pmstsk_allocate(1, sizeof *decoder, error);
    if (!decoder)
        return NULL;
    decoder->book = book;
    decoder->setup = setup;
    decoder->stride = stride;
    decoder->outputs = pmstsk_equaliser_outputs(equaliser);
    decoder->zero = (baseline){.outputs = decoder->outputs,
                               .leds = setup->leds,
                               .gains = pmstsk_equaliser_gains(equaliser)};
    decoder->equaliser = equaliser;
    decoder->bytes = pmstsk_allocate(MAX_BODY_BYTES + sizeof(uint64_t), 1, error);
    const fec_room room = pmstsk_fec_room(MAX_BODY_BYTES);
    decoder->coded_llrs = pmstsk_allocate(room.coded_bits, sizeof(float), error);
    decoder->workspace = pmstsk_allocate(room.workspace, 1, error);
    decoder->labels = pmstsk_allocate(chunk_blocks, sizeof(uint64_t), error);
    decoder->llrs = pmstsk_allocate(chunk_blocks * PMSTSK_MAX_BITS, sizeof(float), error);
    decoder->light = pmstsk_allocate(setup->leds * stride, sizeof(float), error);
    decoder->slope = pmstsk_allocate(stride, sizeof(float), error);
    decoder->errors = pmstsk_allocate(stride, sizeof(float), error);
    if (decoder->bytes && decoder->coded_llrs && decoder->workspace && decoder->labels &&
        decoder->llrs && decoder->light && decoder->slope && decoder->errors &&
        pmstsk_simd_choose(&decoder->path, error) && create_detectors(decoder, error))
        return decoder;
    pmstsk_section_decoder_destroy(decoder);
    return NULL;
}

void pmstsk_section_decoder_destroy(section_decoder *decoder)
{
    if (!decoder)
        return;
    pmstsk_detector_destroy(decoder->hard);
    pmstsk_detector_destroy(decoder->soft);
    pmstsk_free(decoder->bytes);
    pmstsk_free(decoder->coded_llrs);
    pmstsk_free(decoder->workspace);
    pmstsk_free(decoder->labels);
    pmstsk_free(decoder->llrs);
    pmstsk_free(decoder->light);
    pmstsk_free(decoder->slope);
    pmstsk_free(decoder->errors);
    pmstsk_free(decoder);
}

static bool wants_llrs(const section_decoder *decoder)
{
    return decoder->section.coded_bits && decoder->soft;
}

bool pmstsk_section_decoder_begin(section_decoder *decoder, frame_section section)
{
    const int leds = decoder->setup->leds;
    const double *gains = pmstsk_equaliser_gains(decoder->equaliser);
    decoder->section = section;
    decoder->block = decoder->bytes_held = 0;
    decoder->queue = (pmstsk_bit_queue){0};
    memset(decoder->coded_llrs, 0, section.coded_bits * sizeof(float));
    for (int i = 0; i < decoder->outputs * leds; i++)
        decoder->gains[i] = (float)gains[i];
    return pmstsk_detector_set_gains(wants_llrs(decoder) ? decoder->soft : decoder->hard, gains,
                                     NULL);
}

size_t pmstsk_section_decoder_blocks_left(const section_decoder *decoder)
{
    return decoder->section.blocks - decoder->block;
}

void pmstsk_section_decoder_train(section_decoder *decoder, float *signals, const float *light,
                                  size_t light_stride, size_t slots)
{
    pmstsk_baseline_train(&decoder->zero,
                          (baseline_slots){signals, light, decoder->stride, light_stride, slots});
}

/* Finds the labels of `count` blocks from `first` on, and their light. */
static void detect(section_decoder *decoder, const float *signals, size_t first, size_t count)
{
    const size_t slots = decoder->setup->slots;
    const float *rows[PMSTSK_MAX_LEDS];
    float *light[PMSTSK_MAX_LEDS];
    for (int r = 0; r < decoder->outputs; r++)
        rows[r] = signals + r * decoder->stride + first * slots;
    for (int led = 0; led < decoder->setup->leds; led++)
        light[led] = decoder->light + led * decoder->stride + first * slots;
    const pmstsk_blocks received = {.rows = rows, .stride = slots, .count = count};
    uint64_t *labels = decoder->labels + first;
    if (wants_llrs(decoder))
        pmstsk_detector_run(decoder->soft, &received, labels,
                            decoder->llrs + first * decoder->section.label_bits);
    else
        pmstsk_detector_run(decoder->hard, &received, labels, NULL);
    pmstsk_modulate(decoder->book, labels, count, light, slots);
}

static void detect_above_baseline(section_decoder *decoder, float *signals, size_t blocks)
{
    const size_t slots = decoder->setup->slots, most = BASELINE_SLOTS / slots;
    for (size_t first = 0; first < blocks; first += most) {
        const size_t count = min_size(most, blocks - first);
        const baseline_slots piece = {signals + first * slots, decoder->light + first * slots,
                                      decoder->stride, decoder->stride, count * slots};
        pmstsk_baseline_restore(&decoder->zero, piece);
        detect(decoder, signals, first, count);
        pmstsk_baseline_update(&decoder->zero, piece);
    }
}

/* Fits what the decisions leave unexplained to what sampling late would add. The first and last
 * blocks only serve as neighbours. */
static timing_error measure_timing(section_decoder *decoder, const float *signals, size_t blocks)
{
    const timing_error unknown = {0, INFINITY};
    if (blocks < 3)
        return unknown;
    const filter_kernels *kernels = &decoder->setup->kernels;
    const int leds = decoder->setup->leds, block = decoder->setup->slots, terms = SLOPE_LAGS * leds;
    const size_t slots = (blocks - 2) * block;
    ptrdiff_t offsets[SLOPE_LAGS * PMSTSK_MAX_LEDS];
    for (int term = 0; term < terms; term++)
        offsets[term] = term % leds * (ptrdiff_t)decoder->stride + block + 1 - term / leds;

    double along = 0, steepness = 0, noise = 0;
    for (int r = 0; r < decoder->outputs; r++) {
        const sum_terms slope = {pmstsk_equaliser_slopes(decoder->equaliser) + r * terms, offsets,
                                 terms};
        const sum_terms expected = {decoder->gains + r * leds, offsets + leds, leds};
        kernels->weighted_sum(decoder->light, slope, decoder->slope, slots);
        kernels->weighted_sum(decoder->light, expected, decoder->errors, slots);
        const float *signal = signals + r * decoder->stride + block;
        for (size_t k = 0; k < slots; k++)
            decoder->errors[k] = signal[k] - decoder->errors[k];
        if (decoder->setup->centred)
            kernels->centre(decoder->slope, block, blocks - 2);
        /* With sums of permutations, G S has no mean to begin with. */
        if (decoder->setup->centred && !pmstsk_codebook_has_permutations(decoder->book))
            kernels->centre(decoder->errors, block, blocks - 2);
        along += kernels->dot(decoder->errors, decoder->slope, slots);
        steepness += kernels->dot(decoder->slope, decoder->slope, slots);
        noise += kernels->dot(decoder->errors, decoder->errors, slots);
    }
    if (!(steepness > 0))
        return unknown;
    return (timing_error){along / steepness, noise / (slots * decoder->outputs) / steepness};
}

static float bounded(float llr)
{
    return fabsf(llr) < LARGEST_LLR ? llr : isnan(llr) ? 0 : copysignf(LARGEST_LLR, llr);
}

static void gather_llrs(section_decoder *decoder, size_t blocks)
{
    const int bits = decoder->section.label_bits;
    const bool soft = wants_llrs(decoder);
    for (size_t b = 0; b < blocks; b++) {
        uint32_t places[PMSTSK_MAX_BITS];
        pmstsk_section_places(&decoder->section, decoder->block + b, places);
        const uint64_t flips = scrambler(&decoder->section, decoder->block + b);
        for (int bit = 0; bit < bits; bit++) {
            const int shift = bits - 1 - bit;
            float llr = soft ? bounded(decoder->llrs[b * bits + bit])
                             : 2.0f * (int)(decoder->labels[b] >> shift & 1) - 1;
            decoder->coded_llrs[places[bit]] += llr * (1 - 2 * (int)(flips >> shift & 1));
        }
    }
}

static void gather_bytes(section_decoder *decoder, size_t blocks)
{
    for (size_t b = 0; b < blocks; b++)
        decoder->labels[b] ^= scrambler(&decoder->section, decoder->block + b);
    decoder->bytes_held +=
        pmstsk_pack_labels(&decoder->queue, decoder->section.label_bits, decoder->labels, blocks,
                           decoder->bytes + decoder->bytes_held);
}

timing_error pmstsk_section_decoder_take(section_decoder *decoder, float *signals, size_t blocks)
{
    if (decoder->setup->centred)
        detect(decoder, signals, 0, blocks);
    else
        detect_above_baseline(decoder, signals, blocks);
    timing_error timing = measure_timing(decoder, signals, blocks);
    if (decoder->section.coded_bits)
        gather_llrs(decoder, blocks);
    else
        gather_bytes(decoder, blocks);
    decoder->block += blocks;
    return timing;
}

const uint8_t *pmstsk_section_decoder_finish(section_decoder *decoder)
{
    if (decoder->section.coded_bits)
        decoder->section.code->decode(decoder->path, decoder->coded_llrs, decoder->section.bytes,
                                      decoder->workspace, decoder->bytes);
    return decoder->bytes;
}
