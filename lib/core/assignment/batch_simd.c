/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Solves a linear assignment problem for each received block, by the Hungarian method with shortest
 * augmenting paths (see assignment/hungarian.h). It uses single precision, with one column of the
 * cost matrix in each vector lane.
 *
 * Putting one block in each lane would be slower. Blocks need different numbers of augmenting
 * steps, most blocks of a working link need none, and each step reads a different row in each
 * block. */
#include "assignment/batch.h"
#include "math/vector.h"

enum { MAX_SIZE = PMSTSK_MAX_LEDS, MAX_PARTS = MAX_SIZE / LANES };

/* One value for each column, in `parts` vectors. Lanes beyond the matrix's size are unspecified. */
typedef union {
    vfloat part[MAX_PARTS];
    float at[MAX_SIZE];
} float_row;

typedef union {
    vint part[MAX_PARTS];
    int32_t at[MAX_SIZE];
} int_row;

static const int_row COLUMNS = {.at = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};

typedef struct {
    float_row cost[MAX_SIZE];
    float_row price; /* each column's dual variable */
    int_row row_of;
    int column_of[MAX_SIZE];
    unsigned taken_columns;
} solver;

INLINE vint v_min_int(vint a, vint b)
{
#if defined(__AVX512F__) && LANES == 16
    return (vint)_mm512_min_epi32((__m512i)a, (__m512i)b);
#elif defined(__AVX2__) && LANES == 8
    return (vint)_mm256_min_epi32((__m256i)a, (__m256i)b);
#else
    return v_select_int(a < b, a, b);
#endif
}

#define FLIP_4(base, bit)                                                                          \
    (base) ^ (bit), ((base) + 1) ^ (bit), ((base) + 2) ^ (bit), ((base) + 3) ^ (bit)
#if LANES == 4
#define FLIP(bit) FLIP_4(0, bit)
#elif LANES == 8
#define FLIP(bit) FLIP_4(0, bit), FLIP_4(4, bit)
#else
#define FLIP(bit) FLIP_4(0, bit), FLIP_4(4, bit), FLIP_4(8, bit), FLIP_4(12, bit)
#endif
/* Butterfly exchange: lane i gets the value of lane i ^ bit. */
#define BUTTERFLY(x, bit) SHUFFLE(x, x, FLIP(bit))

INLINE int32_t horizontal_min(vint x)
{
#if LANES > 8
    x = v_min_int(x, BUTTERFLY(x, 8));
#endif
#if LANES > 4
    x = v_min_int(x, BUTTERFLY(x, 4));
#endif
    x = v_min_int(x, BUTTERFLY(x, 2));
    return v_min_int(x, BUTTERFLY(x, 1))[0];
}

/* Loads `size` floats. `can_overread` says that enough data follows the row for whole vectors to be
 * read. */
INLINE void load_row(const float *from, int size, int parts, bool can_overread, float_row *row)
{
    if (can_overread || size == parts * LANES) {
        for (int part = 0; part < parts; part++)
            row->part[part] = v_load(from + part * LANES);
    } else {
        *row = (float_row){0};
        memcpy(row->at, from, size * sizeof *from);
    }
}

/* The matched filter, for FILTERED costs. With Y the received block, and n the photodiode,
 * cost[l][t] = bias[l] - sum over n of filter[l][n] (Y[n][t] - mean of Y[n]). */
INLINE void filter_block(const assign_problem *problem, const block_view *y, size_t offset,
                         int size, int parts, bool can_overread, solver *state)
{
    float_row centred[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < y->photodiodes; n++) {
        float_row row;
        vfloat sum = {0};
        load_row(y->rows[n] + offset, size, parts, can_overread, &row);
        for (int part = 0; part < parts; part++) {
            row.part[part] = (vfloat)((vint)row.part[part] & (COLUMNS.part[part] < size));
            sum += row.part[part];
        }
        const float mean = v_sum(sum) * (1.0f / (float)size);
        for (int part = 0; part < parts; part++)
            centred[n].part[part] = row.part[part] - mean;
    }
    /* Four rows at a time hide the multiply-add latency. The filter's unused rows are zero. */
    for (int first = 0; first < size; first += 4) {
        vfloat cost[4][MAX_PARTS];
        for (int i = 0; i < 4; i++)
            for (int part = 0; part < parts; part++)
                cost[i][part] = v_splat(problem->bias[first + i]);
        for (int n = 0; n < y->photodiodes; n++)
            for (int i = 0; i < 4; i++)
                for (int part = 0; part < parts; part++)
                    cost[i][part] = v_fma(-v_splat(problem->filter[first + i][n]),
                                          centred[n].part[part], cost[i][part]);
        for (int i = 0; i < 4; i++)
            for (int part = 0; part < parts; part++)
                state->cost[first + i].part[part] = cost[i][part];
    }
}

INLINE void copy_block(const block_view *y, size_t offset, float sign, int size, int parts,
                       bool can_overread, solver *state)
{
    for (int row = 0; row < size; row++) {
        float_row entries;
        load_row(y->rows[row] + offset, size, parts, can_overread, &entries);
        for (int part = 0; part < parts; part++)
            state->cost[row].part[part] = sign * entries.part[part];
    }
}

/* Column reduction: assigns each column to its cheapest row. Returns a mask of the rows that are
 * left without a column. */
INLINE unsigned reduce_columns(int size, int parts, solver *state)
{
    for (int part = 0; part < parts; part++) {
        vfloat least = v_splat(INFINITY);
        vint cheapest = {0};
        for (int row = 0; row < size; row++) {
            const vfloat cost = state->cost[row].part[part];
            cheapest = v_select_int(cost < least, v_splat_int(row), cheapest);
            least = v_min(cost, least);
        }
        state->price.part[part] = least;
        state->row_of.part[part] = cheapest;
    }
    unsigned assigned_rows = 0;
    for (int column = 0; column < size; column++)
        assigned_rows |= 1u << state->row_of.at[column];
    return ~assigned_rows & ((1u << size) - 1);
}

/* A row that was assigned several columns keeps the last, and the others become free. */
INLINE void release_spare_columns(int size, solver *state)
{
    for (int column = 0; column < size; column++)
        state->column_of[state->row_of.at[column]] = column;
    state->taken_columns = 0;
    for (int column = 0; column < size; column++)
        state->taken_columns |= (unsigned)(state->column_of[state->row_of.at[column]] == column)
                                << column;
}

/* Finds the unsettled column at the least distance. Non-negative floats sort like their bit
 * patterns, so the column's index replaces the lowest four bits, and one integer minimum gives
 * both. A settled column gets the largest key, so the search ends within `size` steps for any
 * costs. */
INLINE int nearest_column(const float_row *distance, const int_row *settled, int parts)
{
    vint least = v_splat_int(INT32_MAX);
    for (int part = 0; part < parts; part++) {
        const vint key = ((vint)distance->part[part] & (INT32_MAX - 15)) | COLUMNS.part[part];
        const vint hidden = key | (vint)((vuint)settled->part[part] >> 1);
        least = part ? v_min_int(least, hidden) : hidden;
    }
    return horizontal_min(least) & 15;
}

/* Assigns the free row `root` along a shortest augmenting path, which Dijkstra's algorithm finds on
 * the reduced costs. The search ends at the first free column that it reaches. */
INLINE void augment(int root, int size, int parts, solver *state, pmstsk_trace *trace)
{
    float_row distance;
    int_row reached_from, settled;
    for (int part = 0; part < parts; part++) {
        distance.part[part] = state->cost[root].part[part] - state->price.part[part];
        reached_from.part[part] = v_splat_int(root);
        settled.part[part] = COLUMNS.part[part] >= size;
    }
    int column = nearest_column(&distance, &settled, parts);
    trace_operations(trace, size);
    for (int unsettled = size - 1; state->taken_columns >> column & 1; unsettled--) {
        trace_operations(trace, unsettled);
        const int row = state->row_of.at[column];
        const float offset =
            distance.at[column] - (state->cost[row].at[column] - state->price.at[column]);
        for (int part = 0; part < parts; part++) {
            const vfloat through = state->cost[row].part[part] - state->price.part[part] + offset;
            settled.part[part] |= COLUMNS.part[part] == column;
            const vint shorter = (through < distance.part[part]) & ~settled.part[part];
            distance.part[part] = v_select(shorter, through, distance.part[part]);
            reached_from.part[part] =
                v_select_int(shorter, v_splat_int(row), reached_from.part[part]);
        }
        column = nearest_column(&distance, &settled, parts);
    }

    /* The dual update: lower each settled column's price by (length - distance), so that the
     * reduced costs stay non-negative and are zero along the path. */
    const float length = distance.at[column];
    for (int part = 0; part < parts; part++)
        state->price.part[part] +=
            (vfloat)((vint)(distance.part[part] - length) & settled.part[part]);
    state->taken_columns |= 1u << column;
    /* Walk back to `root`, moving each row on the path to its new column. */
    for (;;) {
        const int row = reached_from.at[column], released = state->column_of[row];
        state->row_of.at[column] = row;
        state->column_of[row] = column;
        if (row == root)
            return;
        column = released;
    }
}

INLINE void assign_all(const assign_problem *problem, const block_view *y, size_t count, int size,
                       int parts, assignment *results, pmstsk_trace *trace)
{
    const float sign = problem->kind == GREATEST_SUM ? -1 : 1;
    solver state = {0};
    for (size_t b = 0; b < count; b++) {
        const bool can_overread = (count - 1 - b) * y->stride + size >= (size_t)parts * LANES;
        if (problem->kind == FILTERED)
            filter_block(problem, y, b * y->stride, size, parts, can_overread, &state);
        else
            copy_block(y, b * y->stride, sign, size, parts, can_overread, &state);

        if (problem->kind == FILTERED)
            trace_operations(trace, y->photodiodes * size * (1 + size));
        trace_operations(trace, size * size);

        unsigned free_rows = reduce_columns(size, parts, &state);
        if (free_rows)
            release_spare_columns(size, &state);
        for (; free_rows; free_rows &= free_rows - 1)
            augment(__builtin_ctz(free_rows), size, parts, &state, trace);
        for (int column = 0; column < parts * LANES; column++)
            results[b].row_of[column] = (uint8_t)state.row_of.at[column];
    }
}

void SIMD_NAME(pmstsk_assign_blocks)(const assign_problem *problem, const block_view *y,
                                     size_t count, assignment *results)
{
    enum { HALF = MAX_SIZE / 2, HALF_PARTS = (HALF + LANES - 1) / LANES };
    const int size = problem->size;
    if (size == HALF)
        assign_all(problem, y, count, HALF, HALF_PARTS, results, NULL);
    else if (size == MAX_SIZE)
        assign_all(problem, y, count, MAX_SIZE, MAX_PARTS, results, NULL);
    else if (size < HALF)
        assign_all(problem, y, count, size, HALF_PARTS, results, NULL);
    else
        assign_all(problem, y, count, size, MAX_PARTS, results, NULL);
}

void SIMD_NAME(pmstsk_assign_traced)(const assign_problem *problem, const block_view *y,
                                     assignment *result, pmstsk_trace *trace)
{
    assign_all(problem, y, 1, problem->size, MAX_PARTS, result, trace);
}
