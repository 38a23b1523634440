/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Chooses the algorithm for a decision rule. Exhaustive search is the default, as in the paper. A
 * large permutation codebook (perm:L) is decided by linear assignment. A large multiweight codebook
 * (multi:L) is decided on a trellis while its codewords are listed, and otherwise by branch and
 * bound. The trellis also gives the soft output of every large listed codebook. The blind detector
 * "branch-and-bound" uses a greedy search, and "iterative" ranks assignments; on a large perm:L it
 * does so without a list of the codewords. */
#include "detect/rules/rule.h"

/* Up to these numbers of codewords, exhaustive search is the faster. */
enum { MOST_SCORED_PERMUTATIONS = 64, MOST_SCORED_WORDS = 128 };

static rule *create_search(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                           simd_path path, pmstsk_error *error)
{
    if (book->kind != BOOK_WORDS)
        return pmstsk_point_rule_create(book, photodiodes, path, error);
    if (kind == RULE_BRANCH_AND_BOUND)
        return pmstsk_greedy_rule_create(book, path, error);

    /* The searches that need no list give only approximate LLRs, so soft output avoids them if the
     * codewords are listed. */
    const bool searchable = book_is_computed(book) && !(soft && book->patterns);
    if (searchable && book_heaviest_weight(book) == 1 && book->size > MOST_SCORED_PERMUTATIONS)
        return pmstsk_permutation_rule_create(kind, book, photodiodes, path, error);
    if (kind == RULE_ITERATIVE)
        return pmstsk_iterative_rule_create(book, path, error);
    if (kind == RULE_ML && (soft || searchable) && book->patterns && book->size > MOST_SCORED_WORDS)
        return pmstsk_viterbi_rule_create(book, photodiodes, path, error);
    if (searchable && book->size > MOST_SCORED_WORDS)
        return pmstsk_multiweight_rule_create(kind, book, photodiodes, error);
    return pmstsk_table_rule_create(kind, book, photodiodes, path, error);
}

rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return NULL;
    if (!rule_is_linear(kind))
        return create_search(kind, book, photodiodes, soft, path, error);
    rule *nearest = book->kind == BOOK_MULTIPLEXED
                        ? pmstsk_slicer_rule_create(book, path, error)
                        : create_search(RULE_ML, book, book->leds, soft, path, error);
    return pmstsk_linear_rule_create(kind, book, photodiodes, nearest, path, error);
}
