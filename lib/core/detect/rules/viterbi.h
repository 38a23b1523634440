/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of PM-STSK on the trellis of a listed codebook (trellis.h).
 *
 * The score of table.h, at PAM level m, is a sum over the slots plus a term for the level:
 *     sum over t of (m c[t][p_t] - m^2 e[p_t] / 2)  -  G (m - x)^2 / 2,
 * where p_t is the pattern of lit LEDs in slot t, c its correlation with that slot of the matched
 * filter's output, and e its energy. Each term of the sum is a branch metric, so the Viterbi
 * algorithm finds the best codeword ("word") at each level.
 *
 * Soft output needs the score of every word, because a label's bits do not belong to particular
 * slots. The scores of the endings are tabulated for each state that has few paths. A walk through
 * the other states then scores each word with one addition.
 *
 * If every word is a permutation, all have the same energy E. One search, at level 1, then serves
 * every level: a word whose metrics sum to s there has the sum m s - m (m - 1) E / 2 at level m. */
#ifndef PMSTSK_DETECT_RULES_VITERBI_H
#define PMSTSK_DETECT_RULES_VITERBI_H

#include "detect/rules/table.h"
#include "detect/rules/trellis.h"

enum {
    MOST_ENDINGS = 32, /* the paths of a state whose endings are tabulated */
    LOW_WORD_BITS = 6, /* LLRs treat these bits of a word's index apart from the others */
};

typedef struct {
    word_table front; /* only its sizes and its filters */
    word_trellis trellis;
    float *scales, *biases; /* for each pattern: its intensity at level 1, and -e / 2 */
    bool has_equal_energies;
    float word_bias;         /* -E / 2, if the energies are equal */
    uint32_t *first_ending;  /* for each state: the place of its tabulated endings */
    uint8_t *bucket_of_rank; /* the list_bucket of each word's label at level 1 */
    /* Working space, in vectors: two for each branch, two for each state, one for each tabulated
     * ending, and one for each value of the bits above LOW_WORD_BITS. */
    void *correlations, *metrics, *sums, *ranks, *endings, *high_maxima;
} viterbi_search;

typedef void viterbi_decide_kernel(const viterbi_search *search, const block_view *y, size_t count,
                                   uint64_t *labels);
SIMD_DECLARE(viterbi_decide_kernel, pmstsk_viterbi_decide);

/* Max-log LLRs and candidate lists, as table_llrs_kernel and table_lists_kernel give them. */
typedef void viterbi_llrs_kernel(const viterbi_search *search, const block_view *y, size_t count,
                                 float gain, float *llrs);
SIMD_DECLARE(viterbi_llrs_kernel, pmstsk_viterbi_llrs);

typedef void viterbi_lists_kernel(const viterbi_search *search, const block_view *y, size_t count,
                                  float gain, const label_lists *lists);
SIMD_DECLARE(viterbi_lists_kernel, pmstsk_viterbi_lists);

#endif
