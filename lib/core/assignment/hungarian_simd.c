/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels for Murty's ranking, in double precision, with one column or row of the cost
 * matrix in each lane. assignment/hungarian.h defines them. They use only sums and comparisons, in
 * the order of the plain code, so every instruction set gives the same bits. */
#include "assignment/hungarian.h"
#include "math/vector.h"

enum { WIDTH = LANES / 2, MAX_SIZE = PMSTSK_MAX_ASSIGNMENT, MAX_PARTS = MAX_SIZE / WIDTH };

typedef double vdouble __attribute__((vector_size(4 * LANES)));
typedef int64_t vlong __attribute__((vector_size(4 * LANES))); /* as a mask: -1 or 0 in a lane */

/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name to declare */
#define EACH_PART(part) _Pragma("GCC unroll 8") for (int part = 0; part < parts; part++)

INLINE vdouble load_part(const double *row, int part)
{
    vdouble values;
    memcpy(&values, row + part * WIDTH, sizeof values);
    return values;
}

INLINE void store_part(double *row, int part, vdouble values)
{
    memcpy(row + part * WIDTH, &values, sizeof values);
}

INLINE vdouble splat(double value)
{
    return value - (vdouble){0};
}

/* The lanes of one part whose bits in `bits` are clear. */
INLINE vlong lanes_outside(unsigned bits, int part)
{
    static const int64_t BITS[MAX_SIZE] = {1,   2,   4,    8,    16,   32,   64,    128,
                                           256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    vlong lane_bits;
    memcpy(&lane_bits, BITS + part * WIDTH, sizeof lane_bits);
    return (lane_bits & (int64_t)bits) == 0;
}

/* Makes the masked lanes NaN, which fails every comparison. */
INLINE vdouble hide(vdouble values, vlong mask)
{
    return (vdouble)((vlong)values | mask);
}

/* Gives `b` in lanes where `a` is NaN. */
INLINE vdouble lesser(vdouble a, vdouble b)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_min_pd(a, b);
#elif defined(__AVX2__) && LANES == 8
    return _mm256_min_pd(a, b);
#elif defined(__x86_64__) && LANES == 4
    return _mm_min_pd(a, b);
#else
    return (vdouble)v_select_int((vint)(a < b), (vint)a, (vint)b);
#endif
}

/* The least of all the parts' lanes, in every lane. */
INLINE vdouble least_of(const vdouble *values, int parts)
{
    vdouble x = parts > 1 ? lesser(values[0], values[1]) : values[0];
    for (int part = 2; part < parts; part += 2)
        x = lesser(x, lesser(values[part], values[part + 1]));
#if LANES == 16
    x = lesser(x, SHUFFLE(x, x, 4, 5, 6, 7, 0, 1, 2, 3));
    x = lesser(x, SHUFFLE(x, x, 2, 3, 0, 1, 6, 7, 4, 5));
    return lesser(x, SHUFFLE(x, x, 1, 0, 3, 2, 5, 4, 7, 6));
#elif LANES == 8
    x = lesser(x, SHUFFLE(x, x, 2, 3, 0, 1));
    return lesser(x, SHUFFLE(x, x, 1, 0, 3, 2));
#else
    return lesser(x, SHUFFLE(x, x, 1, 0));
#endif
}

/* A bit for each lane in which `a` equals `b`. */
INLINE unsigned equal_lanes(vdouble a, vdouble b)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ);
#elif defined(__AVX2__) && LANES == 8
    return (unsigned)_mm256_movemask_pd((vdouble)(a == b));
#elif defined(__x86_64__) && LANES == 4
    return (unsigned)_mm_movemask_pd((vdouble)(a == b));
#else
    unsigned bits = 0;
    for (int lane = 0; lane < WIDTH; lane++)
        bits |= (unsigned)(a[lane] == b[lane]) << lane;
    return bits;
#endif
}

/* Dijkstra's search, as in pmstsk_matching_augment. */
INLINE bool augment(pmstsk_matching *matching, const double *cost, int size, int parts, int root,
                    unsigned open, unsigned allowed)
{
    vdouble price[MAX_PARTS], distance[MAX_PARTS];
    vdouble pending[MAX_PARTS]; /* the distance, or infinity once a column is settled */
    vlong reached_from[MAX_PARTS];
    EACH_PART (part) {
        price[part] = load_part(matching->price, part);
        const vdouble first_step = load_part(cost + root * size, part) - price[part];
        pending[part] = distance[part] =
            lesser(hide(first_step, lanes_outside(open & allowed, part)), splat(INFINITY));
        reached_from[part] = root + (vlong){0};
    }
    unsigned unsettled = open;
    int column, operations = 0;
    vdouble least;
    for (int left = __builtin_popcount(open);; left--) {
        matching->operations = operations += left;
        least = least_of(pending, parts);
        if (!(least[0] < INFINITY))
            return false;
        unsigned nearest = 0;
        EACH_PART (part)
            nearest |= equal_lanes(pending[part], least) << part * WIDTH;
        column = __builtin_ctz(nearest);
        const int row = matching->row_of[column];
        if (row == PMSTSK_UNMATCHED)
            break;
        unsettled &= ~(1U << column);
        const double *entries = cost + row * size;
        const vdouble offset = least - (splat(entries[column]) - splat(matching->price[column]));
        EACH_PART (part) {
            const vlong settled = lanes_outside(unsettled, part);
            const vdouble through = load_part(entries, part) - hide(price[part], settled) + offset;
            pending[part] = lesser(through, lesser(hide(pending[part], settled), splat(INFINITY)));
            reached_from[part] =
                (vlong)v_select_int((vint)(through < distance[part]), (vint)(row + (vlong){0}),
                                    (vint)reached_from[part]);
            distance[part] = lesser(through, distance[part]);
        }
    }

    int64_t previous[MAX_SIZE];
    EACH_PART (part) {
        const vlong change =
            (vlong)(distance[part] - least) & ~lanes_outside(open & ~unsettled, part);
        store_part(matching->price, part, price[part] + (vdouble)change);
        memcpy(previous + part * WIDTH, &reached_from[part], sizeof(vlong));
    }
    matching_flip_path(matching, previous, root, column);
    return true;
}

bool SIMD_NAME(pmstsk_augment)(pmstsk_matching *matching, const double *cost, int size, int row,
                               unsigned open, unsigned allowed)
{
    if (WIDTH == 2) /* too few lanes to beat the plain code, which skips settled columns */
        return pmstsk_matching_augment(matching, cost, size, row, open, allowed);
    if (size <= WIDTH)
        return augment(matching, cost, size, 1, row, open, allowed);
    if (size <= MAX_SIZE / 2)
        return augment(matching, cost, size, MAX_PARTS / 2, row, open, allowed);
    if (size == MAX_SIZE)
        return augment(matching, cost, MAX_SIZE, MAX_PARTS, row, open, allowed);
    return augment(matching, cost, size, MAX_PARTS, row, open, allowed);
}

/* Works from the last row up. `leave` has a lane for each row, and `enter` one for each column. */
INLINE void bound_parts(const pmstsk_matching *matching, const double *cost,
                        const double *transposed, int size, int parts, int first_row,
                        unsigned allowed, double total, double *bounds)
{
    const double *price = matching->price;
    vdouble leave[MAX_PARTS], enter[MAX_PARTS];
    EACH_PART (part)
        leave[part] = enter[part] = splat(INFINITY);
    unsigned earlier_columns = ~0U;
    double row_dual[MAX_SIZE], least_leave[MAX_SIZE], least_enter[MAX_SIZE];
    for (int row = size - 1; row >= first_row; row--) {
        const int held = matching->column_of[row];
        const unsigned barred_row = (~allowed >> held & 1) << first_row;
        const unsigned earlier_rows = ((1U << row) - 1) & ~barred_row;
        const double dual = cost[row * size + held] - price[held];
        row_dual[row] = dual;
        earlier_columns &= ~(1U << held);
        EACH_PART (part) {
            const vdouble move = load_part(transposed + held * size, part) - price[held];
            const vdouble take = load_part(cost + row * size, part) - dual;
            leave[part] = lesser(hide(move, lanes_outside(earlier_rows, part)), leave[part]);
            enter[part] = lesser(hide(take, lanes_outside(earlier_columns, part)), enter[part]);
        }
    }
    EACH_PART (part) {
        store_part(least_leave, part, leave[part]);
        store_part(least_enter, part, enter[part]);
    }
    for (int row = first_row; row < size; row++) {
        const int held = matching->column_of[row];
        bounds[row] =
            total + (least_leave[row] - row_dual[row]) + (least_enter[held] - price[held]);
    }
}

void SIMD_NAME(pmstsk_bound_parts)(const pmstsk_matching *matching, const double *cost,
                                   const double *transposed, int size, int first_row,
                                   unsigned allowed, double total, double *bounds)
{
    if (size <= MAX_SIZE / 2)
        bound_parts(matching, cost, transposed, size, MAX_PARTS / 2, first_row, allowed, total,
                    bounds);
    else
        bound_parts(matching, cost, transposed, size, MAX_PARTS, first_row, allowed, total, bounds);
}
