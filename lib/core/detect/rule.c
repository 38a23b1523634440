/* Which rule serves which codebook. */
#include "detect/rule.h"
#include "support.h"

#include <inttypes.h>

/* Up to these sizes, scoring every word is quicker than a search. */
enum { MOST_SCORED_PERMUTATIONS = 64, MOST_SCORED_MULTIWEIGHT_WORDS = 128 };

static bool check_supported(rule_kind kind, const pmstsk_codebook *book, bool soft,
                            pmstsk_error *error)
{
    const int heaviest = book_heaviest_weight(book);
    if (kind == RULE_BRANCH_AND_BOUND && heaviest > 1)
        return FAIL(error,
                    "detector 'branch-and-bound' takes only words of weight 1, but the codebook "
                    "has weight %d; use 'adaptive', 'ml' or 'brute-force'",
                    heaviest);
    if (kind == RULE_ITERATIVE && heaviest > 1 && !book->patterns)
        return FAIL(error,
                    "detector 'iterative' needs the component codebooks listed, and multi:%d has "
                    "more than %d words; use 'adaptive', 'ml' or 'brute-force'",
                    book->leds, PMSTSK_MAX_LISTED_WORDS);
    if (soft && !book->patterns)
        return FAIL(error, "LLRs need a codebook of at most %d words, but this one has %" PRIu64,
                    PMSTSK_MAX_LISTED_WORDS, book->size);
    return true;
}

rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error)
{
    if (book_is_baseline(book))
        return pmstsk_point_rule_create(book, photodiodes, error);
    if (!check_supported(kind, book, soft, error))
        return NULL;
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
