/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Builds a codebook's minimal trellis. The codewords ("words") are sorted by their slots' patterns,
 * which makes them the leaves of a prefix tree. The tree is then walked in post-order, and a hash
 * table merges each node with any earlier one that has the same edges. */
#include "detect/rules/trellis.h"

typedef struct {
    word_trellis *trellis;
    size_t slots, most_edges;
    uint16_t *places;      /* words x slots: each pattern's place in the trellis's list */
    trellis_edge *pending; /* for each slot, the edges of the state that is being built */
    uint32_t *buckets;     /* 2 x most_edges, with linear probing: a state, or 0 if empty */
} trellis_builder;

static const uint32_t TOO_LARGE = UINT32_MAX;

/* `known` has an entry for every possible pattern, and receives each one's place plus 1. */
static void list_patterns(trellis_builder *self, const pmstsk_codebook *book, uint32_t *known)
{
    word_trellis *trellis = self->trellis;
    for (size_t i = 0; i < book->size * self->slots; i++) {
        const uint16_t pattern = book->patterns[i];
        if (!known[pattern]) {
            trellis->patterns[trellis->pattern_count++] = pattern;
            known[pattern] = trellis->pattern_count;
        }
        self->places[i] = (uint16_t)(known[pattern] - 1);
    }
}

/* A radix sort into `word_of_rank`, from the last slot to the first. `spare` has room for the
 * words, and `starts` for one more than the patterns. */
static void sort_words(trellis_builder *self, uint32_t words, uint32_t *spare, uint32_t *starts)
{
    word_trellis *trellis = self->trellis;
    for (uint32_t word = 0; word < words; word++)
        trellis->word_of_rank[word] = word;
    for (size_t slot = self->slots; slot-- > 0;) {
        const uint16_t *places = self->places + slot;
        memset(starts, 0, (trellis->pattern_count + 1) * sizeof *starts);
        for (uint32_t word = 0; word < words; word++)
            starts[places[word * self->slots] + 1]++;
        for (uint32_t place = 0; place < trellis->pattern_count; place++)
            starts[place + 1] += starts[place];
        memcpy(spare, trellis->word_of_rank, words * sizeof *spare);
        for (uint32_t i = 0; i < words; i++)
            trellis->word_of_rank[starts[places[spare[i] * self->slots]]++] = spare[i];
    }
}

/* Returns the state with these edges, which is added if it is new, or TOO_LARGE. */
static uint32_t merge_state(trellis_builder *self, const trellis_edge *edges, uint32_t count,
                            uint32_t paths)
{
    word_trellis *trellis = self->trellis;
    uint64_t hash = 0;
    for (uint32_t i = 0; i < count; i++)
        hash = (hash + ((uint64_t)edges[i].branch << 20) + edges[i].to) * GOLDEN_RATIO;
    const size_t size = 2 * self->most_edges;
    size_t at = (size_t)((hash >> 32) * size >> 32);
    for (; self->buckets[at]; at = (at + 1) % size) {
        const trellis_state *known = &trellis->states[self->buckets[at]];
        if (known->edge_count == count &&
            memcmp(trellis->edges + known->first_edge, edges, count * sizeof *edges) == 0)
            return self->buckets[at];
    }
    if (trellis->edge_count + count > self->most_edges)
        return TOO_LARGE;
    memcpy(trellis->edges + trellis->edge_count, edges, count * sizeof *edges);
    trellis->states[trellis->state_count] = (trellis_state){trellis->edge_count, count, paths};
    trellis->edge_count += count;
    return self->buckets[at] = trellis->state_count++;
}

/* Returns the state before `slot` of the words with ranks from `first` to `end` - 1, which agree in
 * the earlier slots, or TOO_LARGE. */
static uint32_t build_state(trellis_builder *self, size_t slot, uint32_t first, uint32_t end)
{
    if (slot == self->slots)
        return 0;
    const uint32_t patterns = self->trellis->pattern_count, *words = self->trellis->word_of_rank;
    const uint16_t *places = self->places + slot;
    trellis_edge *edges = self->pending + slot * patterns;
    uint32_t count = 0;
    for (uint32_t from = first, next = first; from < end; from = next) {
        const uint16_t place = places[words[from] * self->slots];
        while (next < end && places[words[next] * self->slots] == place)
            next++;
        const uint32_t to = build_state(self, slot + 1, from, next);
        if (to == TOO_LARGE)
            return TOO_LARGE;
        edges[count++] =
            (trellis_edge){(uint32_t)slot * patterns + place, to, (int32_t)(from - first)};
    }
    return merge_state(self, edges, count, end - first);
}

bool pmstsk_trellis_build(word_trellis *trellis, const pmstsk_codebook *book, size_t most_edges,
                          memory_arena *arena)
{
    const size_t possible = (size_t)1 << book->leds, slots = (size_t)book->slots;
    const uint32_t words = (uint32_t)book->size;
    *trellis = (word_trellis){
        .state_count = 1,
        .patterns = arena_allocate_uncleared(arena, possible, sizeof(uint16_t)),
        .edges = arena_allocate_uncleared(arena, most_edges, sizeof(trellis_edge)),
        .states = arena_allocate_uncleared(arena, most_edges + 1, sizeof(trellis_state)),
        .word_of_rank = arena_allocate_uncleared(arena, words, sizeof(uint32_t))};
    memory_arena scratch = {0};
    trellis_builder self = {
        .trellis = trellis,
        .slots = slots,
        .most_edges = most_edges,
        .places = arena_allocate_uncleared(&scratch, words, slots * sizeof(uint16_t)),
        .pending = arena_allocate_uncleared(&scratch, most_edges, sizeof(trellis_edge)),
        .buckets = arena_allocate(&scratch, 2 * most_edges, sizeof(uint32_t))};
    uint32_t *by_pattern = arena_allocate(&scratch, possible + 1, sizeof(uint32_t));
    uint32_t *spare = arena_allocate_uncleared(&scratch, words, sizeof(uint32_t));
    bool fits = arena_check(&scratch, &arena->failure) && arena_check(arena, NULL);
    if (fits) {
        list_patterns(&self, book, by_pattern);
        fits = trellis->pattern_count * slots <= most_edges;
    }
    if (fits) {
        sort_words(&self, words, spare, by_pattern);
        trellis->states[0] = (trellis_state){.paths = 1};
        fits = build_state(&self, 0, 0, words) != TOO_LARGE;
    }
    arena_release(&scratch);
    return fits;
}
