/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Lists the solutions of a linear assignment problem in order of increasing cost, by Murty's
 * algorithm (1968).
 *
 * After an assignment is returned, the rest of its subproblem is partitioned into one part for each
 * row: the earlier rows keep their columns, and that row must change its column. Each part gets a
 * lower bound on its cost. A priority queue holds only the cheapest waiting part of each parent,
 * since most are never needed. A part is solved once it reaches the front, by a single augmenting
 * path that starts from its parent's matching and dual variables. */
#include "assignment/hungarian.h"
#include "assignment/trace.h"
#include "support.h"

#include <math.h>
#include <string.h>

#define LARGEST_COST 1e300

typedef struct {
    _Alignas(MAX_VECTOR_BYTES) pmstsk_matching matching;
    double total;
    int first_free_row; /* the rows before this one are fixed to their columns */
    unsigned allowed;   /* mask of the columns that first_free_row may still take */
    uint16_t open[PMSTSK_MAX_ASSIGNMENT]; /* once split: the columns of each row and later rows */
    double bounds[PMSTSK_MAX_ASSIGNMENT]; /* once split: each part's, until it is queued */
} subproblem;

#define SOLVED (-1)

typedef struct {
    int64_t bound; /* the key_of a lower bound on the cost */
    int node;      /* index of the subproblem if solved, and otherwise of its parent */
    int split_row; /* the row at which the parent is split, or SOLVED */
} queue_entry;

struct pmstsk_ranker {
    int size;
    int depth;
    int drawn;
    int unsplit; /* the last result's node, which is split on the next call; or -1 */
    double last_total;
    int node_count;
    size_t queued;
    int operations; /* as pmstsk/explain.h counts them */
    subproblem *nodes;
    queue_entry *queue;
    augment_kernel *augment;
    bound_parts_kernel *bound_parts;
    _Alignas(MAX_VECTOR_BYTES) double cost[PMSTSK_MAX_ASSIGNMENT * PMSTSK_MAX_ASSIGNMENT];
    double transposed[PMSTSK_MAX_ASSIGNMENT * PMSTSK_MAX_ASSIGNMENT];
};

/* An integer that sorts as `cost` does. Integers compare with half the latency, which is what
 * limits the heap. Adding 0 turns -0 into +0. */
static int64_t key_of(double cost)
{
    cost += 0.0;
    int64_t bits;
    memcpy(&bits, &cost, sizeof bits);
    return bits < 0 ? bits ^ INT64_MAX : bits;
}

/* `push` and `replace_front` keep the queue as a binary min-heap, ordered by `bound`. The front is
 * at index 1, so the children of i, at 2i and 2i + 1, share a cache line. */
static void push(pmstsk_ranker *ranker, queue_entry entry)
{
    queue_entry *heap = ranker->queue;
    size_t at = ++ranker->queued;
    for (; at > 1 && entry.bound < heap[at / 2].bound; at /= 2)
        heap[at] = heap[at / 2];
    heap[at] = entry;
}

static void replace_front(pmstsk_ranker *ranker, queue_entry entry)
{
    queue_entry *heap = ranker->queue;
    const size_t count = ranker->queued;
    heap[count + 1].bound = INT64_MAX; /* for a last child that has no sibling */
    size_t at = 1;
    for (size_t child = 2; child <= count; child = 2 * at) {
        const int64_t left = heap[child].bound, right = heap[child + 1].bound;
        if ((right < left ? right : left) >= entry.bound)
            break;
        child += right < left;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = entry;
}

/* Takes the part of a split subproblem that has the least bound. False if none is left. */
static bool take_part(pmstsk_ranker *ranker, int node, queue_entry *entry)
{
    subproblem *parent = &ranker->nodes[node];
    double least = INFINITY;
    int best = 0;
    for (int row = 0; row < ranker->size - 1; row++) {
        best = parent->bounds[row] < least ? row : best;
        least = parent->bounds[row] < least ? parent->bounds[row] : least;
    }
    parent->bounds[best] = INFINITY;
    *entry = (queue_entry){key_of(least), node, best};
    return least < INFINITY;
}

/* A part that leaves the queue is followed by the next part of the same parent. */
static queue_entry pop(pmstsk_ranker *ranker)
{
    const queue_entry front = ranker->queue[1];
    queue_entry next;
    if (front.split_row == SOLVED || !take_part(ranker, front.node, &next))
        next = ranker->queue[ranker->queued--];
    replace_front(ranker, next);
    return front;
}

/* The columns that `row` may take in the part of `parent` that is split off at that row. */
static unsigned allowed_columns(const subproblem *parent, int row)
{
    const unsigned inherited = row == parent->first_free_row ? parent->allowed : ~0U;
    return inherited & ~(1U << parent->matching.column_of[row]);
}

/* Partitions a subproblem, bounds the cost of each part, and queues the cheapest. */
static void split(pmstsk_ranker *ranker, int node)
{
    subproblem *parent = &ranker->nodes[node];
    const int size = ranker->size, first_row = parent->first_free_row;
    if (node == 0) /* the first split of this matrix */
        for (int row = 0; row < size; row++)
            for (int column = 0; column < size; column++)
                ranker->transposed[column * size + row] = ranker->cost[row * size + column];
    for (int row = 0; row < PMSTSK_MAX_ASSIGNMENT; row++)
        parent->bounds[row] = INFINITY;
    ranker->bound_parts(&parent->matching, ranker->cost, ranker->transposed, size, first_row,
                        parent->allowed, parent->total, parent->bounds);
    /* The bounds read each entry in the free rows and columns once. */
    ranker->operations += (size - first_row) * (size - first_row);
    /* The last row has no other column to move to. */
    unsigned open = 1U << parent->matching.column_of[size - 1];
    for (int row = size - 2; row >= first_row; row--) {
        open |= 1U << parent->matching.column_of[row];
        parent->open[row] = (uint16_t)open;
    }
    queue_entry first;
    if (take_part(ranker, node, &first))
        push(ranker, first);
}

/* Solves one part. Returns its index in `nodes`, or -1 if it has no feasible assignment. */
static int solve_part(pmstsk_ranker *ranker, const subproblem *parent, int row)
{
    subproblem *part = &ranker->nodes[ranker->node_count];
    const unsigned open = parent->open[row];
    part->matching = parent->matching;
    part->matching.row_of[parent->matching.column_of[row]] = PMSTSK_UNMATCHED;
    part->first_free_row = row;
    part->allowed = allowed_columns(parent, row);
    const bool feasible =
        ranker->augment(&part->matching, ranker->cost, ranker->size, row, open, part->allowed);
    ranker->operations += part->matching.operations + (feasible ? ranker->size : 0);
    if (!feasible)
        return -1;
    part->total = pmstsk_matching_total(&part->matching, ranker->cost, ranker->size);
    return ranker->node_count++;
}

pmstsk_ranker *pmstsk_ranker_create(int size, int depth, pmstsk_error *error)
{
    if (size < 1 || size > PMSTSK_MAX_ASSIGNMENT) {
        pmstsk_set_error(error, "cost has %d rows; it must have 1 to %d", size,
                         PMSTSK_MAX_ASSIGNMENT);
        return NULL;
    }
    if (depth < 1 || depth > PMSTSK_MAX_RANKER_DEPTH) {
        pmstsk_set_error(error, "depth is %d; it must be 1 to %d", depth, PMSTSK_MAX_RANKER_DEPTH);
        return NULL;
    }
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return NULL;
    /* Every result but the last is split into at most size - 1 parts. Few are ever solved,
     * so the memory is left untouched rather than cleared. */
    const size_t capacity = (size_t)(depth - 1) * (size_t)(size - 1) + 1;
    pmstsk_ranker *ranker = pmstsk_allocate(1, sizeof *ranker, error);
    if (!ranker)
        return NULL;
    ranker->size = size;
    ranker->depth = depth;
    ranker->augment = SIMD_SELECT(pmstsk_augment, path);
    ranker->bound_parts = SIMD_SELECT(pmstsk_bound_parts, path);
    ranker->unsplit = -1;
    ranker->nodes = pmstsk_allocate_uncleared(capacity, sizeof *ranker->nodes, error);
    ranker->queue = pmstsk_allocate_uncleared(capacity + 2, sizeof *ranker->queue, error);
    if (ranker->nodes && ranker->queue)
        return ranker;
    pmstsk_ranker_destroy(ranker);
    return NULL;
}

void pmstsk_ranker_destroy(pmstsk_ranker *ranker)
{
    if (ranker) {
        pmstsk_free(ranker->nodes);
        pmstsk_free(ranker->queue);
        pmstsk_free(ranker);
    }
}

bool pmstsk_ranker_start(pmstsk_ranker *ranker, const double *cost, pmstsk_error *error)
{
    const int size = ranker->size;
    ranker->drawn = 0;
    ranker->unsplit = -1;
    ranker->last_total = -INFINITY;
    ranker->node_count = 0;
    ranker->queued = 0;
    ranker->operations = 0;
    for (int entry = 0; entry < size * size; entry++) {
        if (!(fabs(cost[entry]) <= LARGEST_COST) && cost[entry] != INFINITY) {
            return FAIL(error,
                        "cost[%d][%d] is %g; it must be a number within +-%g, or +inf to forbid "
                        "that pairing",
                        entry / size, entry % size, cost[entry], LARGEST_COST);
        }
    }
    memcpy(ranker->cost, cost, (size_t)size * (size_t)size * sizeof *cost);

    subproblem *root = &ranker->nodes[0];
    memset(root->matching.price, 0, sizeof root->matching.price);
    if (pmstsk_matching_solve_with(ranker->augment, &root->matching, ranker->cost, size)) {
        root->total = pmstsk_matching_total(&root->matching, ranker->cost, size);
        ranker->operations = root->matching.operations + size;
        root->first_free_row = 0;
        root->allowed = ~0U;
        push(ranker, (queue_entry){key_of(root->total), ranker->node_count++, SOLVED});
    }
    return true;
}

int pmstsk_ranker_operations(const pmstsk_ranker *ranker)
{
    return ranker->operations;
}

/* Best-first search. A part at the front of the queue is solved, and is the next result unless its
 * true total exceeds the next bound in the queue. In that case it is queued again with
 * that total. */
bool pmstsk_ranker_next(pmstsk_ranker *ranker, uint8_t *columns, double *total)
{
    if (ranker->drawn == ranker->depth)
        return false;
    if (ranker->unsplit >= 0) {
        split(ranker, ranker->unsplit);
        ranker->unsplit = -1;
    }
    while (ranker->queued > 0) {
        const queue_entry front = pop(ranker);
        int node = front.node;
        if (front.split_row != SOLVED) {
            node = solve_part(ranker, &ranker->nodes[node], front.split_row);
            if (node < 0)
                continue;
            const int64_t key = key_of(ranker->nodes[node].total);
            if (ranker->queued > 0 && key > ranker->queue[1].bound) {
                push(ranker, (queue_entry){key, node, SOLVED});
                continue;
            }
        }
        const subproblem *result = &ranker->nodes[node];
        /* Equal totals can round differently. Clamp them, so that the sequence never decreases. */
        ranker->last_total =
            result->total > ranker->last_total ? result->total : ranker->last_total;
        *total = ranker->last_total;
        memcpy(columns, result->matching.column_of, (size_t)ranker->size);
        ranker->unsplit = node;
        ranker->drawn++;
        return true;
    }
    return false;
}
