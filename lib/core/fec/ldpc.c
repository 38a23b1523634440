/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The quasi-cyclic LDPC codes of IEEE 802.11n: segmentation and shortening, systematic encoding by
 * back-substitution, and decoding in two stages. The fast min-sum decoder (min_sum.h) tries every
 * codeword. Belief propagation (layers.h) starts afresh on those that it fails to decode, so the
 * first stage's approximations cost no coding gain.
 *
 * A message is interleaved over `words` codewords, with bit i of codeword j at position
 *     i * words + j.
 * In that order the data comes first, then the zeros that shorten the code, and then the parity.
 * The zeros are not transmitted. docs/fec.md specifies this division. */
#include "fec/code.h"
#include "fec/layers.h"
#include "fec/min_sum.h"

#include <string.h>

enum {
    MIN_SUM_ITERATIONS = 20,
    MAX_ITERATIONS = 50,
    /* Before any feedback to the demapper; enough for a codeword that needs none. */
    FIRST_ITERATIONS = 8,
    LATER_ITERATIONS = 4,
};

typedef struct {
    ldpc_matrix matrix;
    size_t words;
    size_t data, parity_start, parity; /* in bits, over all the codewords */
} word_plan;

/* Chooses the fewest codewords that can hold the data, and then the smallest lifting size Z. */
static word_plan plan_words(const struct pmstsk_fec *code, size_t count)
{
    ldpc_matrix matrix = *(const ldpc_matrix *)code->parameters;
    const size_t columns = LDPC_COLUMNS - matrix.layers, most = columns * LDPC_MOST_Z;
    const size_t data = 8 * count, words = (data + most - 1) / most;
    for (; words * columns * matrix.z < data; matrix.z += LDPC_LEAST_Z)
        matrix.rows += matrix.layers;
    return (word_plan){matrix, words, data, words * columns * matrix.z,
                       words * matrix.layers * matrix.z};
}

static size_t coded_bits(const struct pmstsk_fec *code, size_t count)
{
    const word_plan plan = plan_words(code, count);
    return plan.data + plan.parity;
}

static void add_rotated(uint8_t *restrict sum, const uint8_t *restrict bits, int shift, int z)
{
    for (int i = 0; shift >= 0 && i < z; i++)
        sum[i] ^= bits[i + shift];
}

/* Computes the parity from the dual-diagonal structure of the matrix. In the sum of all the layers,
 * every block column of parity cancels except the first, which gives that column. Each layer then
 * gives the next column by back-substitution. */
static void add_parity(const ldpc_matrix *matrix, uint8_t columns[][2 * LDPC_MOST_Z])
{
    const int z = matrix->z, first = LDPC_COLUMNS - matrix->layers;
    uint8_t sums[LDPC_MOST_LAYERS][LDPC_MOST_Z] = {{0}};
    for (int column = 0; column < first; column++)
        memcpy(columns[column] + z, columns[column], z);
    for (int layer = 0; layer < matrix->layers; layer++) {
        for (int column = 0; column < first; column++)
            add_rotated(sums[layer], columns[column], matrix->rows[layer][column], z);
        add_rotated(columns[first], sums[layer], 0, z);
    }
    memcpy(columns[first] + z, columns[first], z);
    for (int layer = 0; layer + 1 < matrix->layers; layer++) {
        uint8_t *next = columns[first + layer + 1];
        memcpy(next, sums[layer], z);
        add_rotated(next, columns[first], matrix->rows[layer][first], z);
        if (layer > 0)
            add_rotated(next, columns[first + layer], 0, z);
    }
}

static void encode(const struct pmstsk_fec *code, const uint8_t *bytes, size_t count,
                   uint8_t *coded)
{
    const word_plan plan = plan_words(code, count);
    const int z = plan.matrix.z, first_parity = LDPC_COLUMNS - plan.matrix.layers;
    for (size_t i = 0; i < plan.data; i++)
        coded[i] = (uint8_t)bit_at(bytes, i);
    for (size_t word = 0; word < plan.words; word++) {
        uint8_t columns[LDPC_COLUMNS][2 * LDPC_MOST_Z] = {{0}};
        size_t at = word;
        for (int column = 0; column < first_parity; column++)
            for (int i = 0; i < z && at < plan.data; i++, at += plan.words)
                columns[column][i] = coded[at];
        add_parity(&plan.matrix, columns);
        at = plan.data + word;
        for (int column = first_parity; column < LDPC_COLUMNS; column++)
            for (int i = 0; i < z; i++, at += plan.words)
                coded[at] = columns[column][i];
    }
}

/* The parts of the workspace, in their order. The arrays of bits include the shortened ones. */
typedef struct {
    check_messages *messages; /* of each codeword */
    int16_t *channel, *extrinsic;
    int8_t *soft;
    bool *solved; /* for each codeword, whether it is decoded */
} decoder_state;

static size_t workspace(const struct pmstsk_fec *code, size_t count)
{
    const word_plan plan = plan_words(code, count);
    return plan.words * (sizeof(check_messages) + sizeof(bool)) +
           2 * (plan.parity_start + plan.parity) * sizeof(int16_t) + soft_room(plan.words);
}

static decoder_state state_in(void *memory, const word_plan *plan)
{
    const size_t bits = plan->parity_start + plan->parity;
    decoder_state state = {.messages = memory};
    state.channel = (int16_t *)(state.messages + plan->words);
    state.extrinsic = state.channel + bits;
    state.soft = (int8_t *)(state.extrinsic + bits);
    state.solved = (bool *)(state.soft + soft_room(plan->words));
    return state;
}

static void to_llrs(const int16_t *beliefs, size_t count, float *llrs)
{
    for (size_t i = 0; i < count; i++)
        llrs[i] = (float)beliefs[i] * (-1.0f / BELIEF_STEPS);
}

/* The first stage. It leaves the posteriors of the first `columns` block columns in state->soft,
 * and returns the number of codewords that it fails to decode. */
static size_t try_min_sum(const word_plan *plan, const ldpc_graph *graph, const fec_decoding *job,
                          int columns, const decoder_state *state)
{
    soft_bits_kernel *quantise = SIMD_SELECT(pmstsk_ldpc_soft_bits, job->path);
    quantise(job->llrs, plan->data, state->soft);
    memset(state->soft + plan->data, INT8_MAX, plan->parity_start - plan->data);
    quantise(job->llrs + plan->data, plan->parity, state->soft + plan->parity_start);
    return SIMD_SELECT(pmstsk_ldpc_min_sum, job->path)(
        graph, plan->words, columns, MIN_SUM_ITERATIONS, state->soft, state->solved);
}

/* Prepares for belief propagation. The bits of the codewords that the first stage decoded become
 * certain, and so do the shortened bits. The others have no extrinsic information yet. */
static void hand_over(const word_plan *plan, const decoder_state *state)
{
    const size_t bits = plan->parity_start + plan->parity;
    for (size_t i = 0; i < bits; i++)
        state->extrinsic[i] = state->soft[i] < 0 ? -CERTAIN : CERTAIN;
    for (size_t j = 0; j < plan->words; j++)
        for (size_t i = j; !state->solved[j] && i < bits; i += plan->words)
            state->extrinsic[i] = 0;
    for (size_t i = plan->data; i < plan->parity_start; i++)
        state->channel[i] = CERTAIN;
}

/* The second stage: up to `iterations` iterations on each codeword that is not yet decoded. It
 * leaves the data's hard decisions in state->soft, and returns the number of unsatisfied checks. */
static size_t propagate(const word_plan *plan, const ldpc_graph *graph, const fec_decoding *job,
                        bool fresh, int iterations, const decoder_state *state)
{
    const size_t data = plan->data;
    int16_t *channel = state->channel, *extrinsic = state->extrinsic;
    int8_t *soft = state->soft;
    beliefs_kernel *quantise = SIMD_SELECT(pmstsk_ldpc_beliefs, job->path);
    quantise(job->llrs, data, channel);
    quantise(job->llrs + data, plan->parity, channel + plan->parity_start);
    size_t failed = 0;
    for (size_t j = 0; j < plan->words; j++) {
        if (state->solved[j])
            continue;
        const ldpc_word word = {channel + j, extrinsic + j, plan->words, state->messages + j,
                                fresh};
        const int failures = SIMD_SELECT(pmstsk_ldpc_layers, job->path)(graph, &word, iterations);
        state->solved[j] = !failures;
        failed += failures;
    }
    for (size_t i = 0; i < data; i++)
        soft[i] = (int16_t)(channel[i] + extrinsic[i]) < 0 ? -1 : 1;
    return failed;
}

/* Decodes, and writes the hard decisions to job->bytes. Unless `fresh`, it resumes belief
 * propagation from the messages in the workspace. Returns the number of unsatisfied checks. If
 * there are any, it also fills `extrinsic_llrs`, which may be NULL. */
static size_t run_stages(const struct pmstsk_fec *code, const fec_decoding *job, bool fresh,
                         int iterations, float *extrinsic_llrs)
{
    const word_plan plan = plan_words(code, job->count);
    if (!plan.words)
        return 0;
    const ldpc_graph graph = pmstsk_ldpc_graph(&plan.matrix);
    const decoder_state state = state_in(job->workspace, &plan);
    /* Only the demapper needs the decisions on the parity. */
    const int columns = LDPC_COLUMNS - (extrinsic_llrs ? 0 : graph.layers);
    size_t failed = 0;
    if (!fresh || try_min_sum(&plan, &graph, job, columns, &state)) {
        if (fresh)
            hand_over(&plan, &state);
        failed = propagate(&plan, &graph, job, fresh, iterations, &state);
    }
    SIMD_SELECT(pmstsk_ldpc_decisions, job->path)(state.soft, job->count, job->bytes);
    if (failed && extrinsic_llrs) {
        to_llrs(state.extrinsic, plan.data, extrinsic_llrs);
        to_llrs(state.extrinsic + plan.parity_start, plan.parity, extrinsic_llrs + plan.data);
    }
    return failed;
}

static void decode(const struct pmstsk_fec *code, const fec_decoding *job)
{
    run_stages(code, job, true, MAX_ITERATIONS, NULL);
}

static size_t iterate(const struct pmstsk_fec *code, const fec_decoding *job, bool first,
                      float *extrinsic)
{
    return run_stages(code, job, first, first ? FIRST_ITERATIONS : LATER_ITERATIONS, extrinsic);
}

#define LDPC(name, id, antipodal_db, rows, layers)                                                 \
    {                                                                                              \
        name, id, antipodal_db, coded_bits, encode, workspace, decode, iterate,                    \
            &(const ldpc_matrix)                                                                   \
        {                                                                                          \
            rows, layers, LDPC_LEAST_Z                                                             \
        }                                                                                          \
    }

const struct pmstsk_fec pmstsk_ldpc_1_2 = LDPC("ldpc-1/2", 2, -1.0, pmstsk_ldpc_rows_1_2, 12);
const struct pmstsk_fec pmstsk_ldpc_2_3 = LDPC("ldpc-2/3", 3, 0.8, pmstsk_ldpc_rows_2_3, 8);
const struct pmstsk_fec pmstsk_ldpc_3_4 = LDPC("ldpc-3/4", 4, 1.8, pmstsk_ldpc_rows_3_4, 6);
const struct pmstsk_fec pmstsk_ldpc_5_6 = LDPC("ldpc-5/6", 5, 3.0, pmstsk_ldpc_rows_5_6, 4);
