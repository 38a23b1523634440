/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/rules/choice.h"
#include "base/support.h"

#include <inttypes.h>

/* Up to these sizes, scoring every word is quicker than a search. */
enum { MOST_SCORED_PERMUTATIONS = 64, MOST_SCORED_MULTIWEIGHT_WORDS = 128 };

rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error)
{
    if (book->kind != BOOK_WORDS)
        return pmstsk_point_rule_create(book, photodiodes, error);
    if (soft && !book->patterns) {
        pmstsk_set_error(error,
                         "LLRs need a codebook of at most %d words, but this one has %" PRIu64,
                         PMSTSK_MAX_LISTED_WORDS, book->size);
        return NULL;
    }
    if (kind == RULE_BRANCH_AND_BOUND)
        return pmstsk_greedy_rule_create(book, error);

    const bool searchable = book_is_computed(book) && !soft;
    if (searchable && book_heaviest_weight(book) == 1 &&
        (kind == RULE_ITERATIVE || book->size > MOST_SCORED_PERMUTATIONS))
        return pmstsk_permutation_rule_create(kind, book, photodiodes, error);
    if (kind == RULE_ITERATIVE)
        return pmstsk_iterative_rule_create(book, error);
    if (searchable && book->size > MOST_SCORED_MULTIWEIGHT_WORDS)
        return pmstsk_multiweight_rule_create(kind, book, photodiodes, error);
    return pmstsk_table_rule_create(kind, book, photodiodes, error);
}
