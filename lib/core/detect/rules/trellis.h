/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The minimal trellis of a listed codebook: a graph with one stage for each time slot, and one path
 * for each codeword ("word"). An edge lights one pattern of LEDs in its slot. Words that begin
 * alike share their first edges, and two states are merged if the same endings follow them.
 *
 * The paths are numbered in depth-first order. A path's number, its rank, is the sum of its edges'
 * `paths_before`, so a search can name its result without tracing back. */
#ifndef PMSTSK_DETECT_RULES_TRELLIS_H
#define PMSTSK_DETECT_RULES_TRELLIS_H

#include "arena.h"
#include "codebook/codebook.h"

typedef struct {
    uint32_t branch;      /* slot * pattern_count + the place of its pattern in `patterns` */
    uint32_t to;          /* the state that it leads to */
    int32_t paths_before; /* the paths from its state that begin with an earlier edge */
} trellis_edge;

typedef struct {
    uint32_t first_edge, edge_count;
    uint32_t paths; /* from here to the end */
} trellis_state;

/* State 0 is the end and the last state is the start. Every edge leads to a lower state. */
typedef struct {
    uint32_t pattern_count, edge_count, state_count;
    uint16_t *patterns;
    trellis_edge *edges;
    trellis_state *states;
    uint32_t *word_of_rank;
} word_trellis;

/* Builds the trellis of a codebook whose words are listed, with memory from `arena`. Returns false
 * if it would have more than `most_edges` edges or branches, or if an allocation fails, which
 * arena_check then reports. */
bool pmstsk_trellis_build(word_trellis *trellis, const pmstsk_codebook *book, size_t most_edges,
                          memory_arena *arena);

#endif
