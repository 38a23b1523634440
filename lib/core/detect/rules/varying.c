/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detection with a channel matrix H for each block. This file lists a codebook's branches for the
 * kernel of varying_simd.c; varying.h gives the method. A linear detector first equalises each
 * block, which leaves a diagonal H for the same kernel. */
#include "detect/rules/varying.h"

#include "arena.h"
#include "codebook/light.h"
#include "detect/rules/linear.h"

/* Limits on a label's bits. The first is for perm:L and multi:L, whose own searches are faster
 * beyond it. The second, for other codebooks, bounds the memory. */
enum { MOST_COMPUTED_BITS = 12, MOST_BITS = 16 };

struct varying_search {
    memory_arena arena;
    branch_table table;
    varying_kernel *nearest;
    const rule *linear;
    /* With `linear`, for MAX_LANES blocks: the estimates of their light, and their diagonal H. */
    float *estimates;
    double *diagonals;
};

bool pmstsk_varying_suits(const pmstsk_codebook *book, bool is_linear)
{
    if (is_linear && book->kind == BOOK_MULTIPLEXED)
        return false; /* its rule has no tables, and slices each LED */
    return book->bits <= (book_is_computed(book) ? MOST_COMPUTED_BITS : MOST_BITS);
}

/* Returns the index of a branch, which is added if it is new. `buckets` is a hash table with linear
 * probing, of twice the greatest number of branches. It holds their indices plus 1. */
static uint32_t find_branch(branch_table *table, uint32_t *buckets, const slot_branch *branch)
{
    const size_t size = 2 * (size_t)table->labels * table->slots;
    uint64_t hash = (uint64_t)branch->slot;
    for (int led = 0; led < table->leds; led++) {
        uint32_t bits;
        memcpy(&bits, &branch->light[led], sizeof bits);
        hash = (hash ^ hash >> 29 ^ bits) * GOLDEN_RATIO;
    }
    size_t at = (size_t)((hash >> 32) * size >> 32);
    for (; buckets[at]; at = (at + 1) % size) {
        const slot_branch *known = &table->branches[buckets[at] - 1];
        bool same = known->slot == branch->slot;
        for (int led = 0; led < table->leds; led++)
            same &= known->light[led] == branch->light[led];
        if (same)
            return buckets[at] - 1;
    }
    table->branches[table->branch_count] = *branch;
    buckets[at] = ++table->branch_count;
    return table->branch_count - 1;
}

static bool list_branches(varying_search *self, const pmstsk_codebook *book, pmstsk_error *error)
{
    branch_table *table = &self->table;
    const size_t most = (size_t)table->labels * table->slots;
    table->branches = arena_allocate_uncleared(&self->arena, most, sizeof *table->branches);
    table->branches_of_label = arena_allocate_uncleared(&self->arena, most, sizeof(uint32_t));
    uint32_t *buckets = arena_allocate(&self->arena, 2 * most, sizeof *buckets);
    if (!arena_check(&self->arena, error))
        return false;
    uint32_t *next = table->branches_of_label;
    for (uint32_t label = 0; label < table->labels; label++) {
        float light[MAX_ENTRIES];
        pmstsk_book_light(book, label, light);
        for (int t = 0; t < table->slots; t++) {
            slot_branch branch = {.slot = t};
            for (int led = 0; led < table->leds; led++)
                branch.light[led] = light[led * table->slots + t];
            *next++ = find_branch(table, buckets, &branch);
        }
    }
    table->distances =
        arena_allocate_uncleared(&self->arena, table->branch_count, MAX_VECTOR_BYTES);
    return arena_check(&self->arena, error);
}

varying_search *pmstsk_varying_create(const pmstsk_codebook *book, int photodiodes,
                                      const rule *linear, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return NULL;
    varying_search *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const size_t leds = (size_t)book->leds, links = max_size((size_t)photodiodes, leds) * leds;
    self->table =
        (branch_table){.leds = book->leds,
                       .slots = book->slots,
                       .labels = 1u << book->bits,
                       .removes_means = book->kind == BOOK_WORDS && book->levels == 1,
                       .gains = arena_allocate(&self->arena, MAX_LANES * links, sizeof(float))};
    self->nearest = SIMD_SELECT(pmstsk_nearest_varying, path);
    self->linear = linear;
    self->estimates = arena_allocate(&self->arena, MAX_LANES * book_area(book), sizeof(float));
    self->diagonals = arena_allocate(&self->arena, MAX_LANES * leds * leds, sizeof(double));
    if (list_branches(self, book, error))
        return self;
    pmstsk_varying_destroy(self);
    return NULL;
}

void pmstsk_varying_decide(varying_search *search, const block_view *y, size_t count,
                           const double *gains, uint64_t *labels)
{
    const branch_table *table = &search->table;
    if (!search->linear) {
        search->nearest(table, y, count, gains, labels);
        return;
    }
    block_view estimates = {.stride = (size_t)table->leds * table->slots,
                            .photodiodes = table->leds};
    for (int led = 0; led < table->leds; led++)
        estimates.rows[led] = search->estimates + led * table->slots;
    for (size_t first = 0; first < count; first += MAX_LANES) {
        const size_t now = min_size(MAX_LANES, count - first);
        const block_view part = view_from(y, first);
        pmstsk_equalise_each(search->linear, &part, now,
                             gains + first * y->photodiodes * table->leds, search->estimates,
                             search->diagonals);
        search->nearest(table, &estimates, now, search->diagonals, labels + first);
    }
}

void pmstsk_varying_destroy(varying_search *search)
{
    if (search)
        arena_release(&search->arena);
    pmstsk_free(search);
}
