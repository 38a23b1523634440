/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds H from received blocks alone. */
#ifndef PMSTSK_DETECT_LEARN_ACQUIRE_H
#define PMSTSK_DETECT_LEARN_ACQUIRE_H

#include "detect/learn/fit.h"
#include "detect/learn/sample.h"

typedef struct acquirer acquirer;

typedef enum {
    FOUND_GUESS,    /* it fits, and so may others that would decode differently */
    FOUND_CERTAIN,  /* the data rules out the others, the codebook's own symmetries aside */
    FOUND_PREVIOUS, /* the previous H fits as well as any, so it stays */
} finding;

/* It borrows `fitting` and the `ml` rule, and leaves that rule's gains unspecified. */
acquirer *pmstsk_acquirer_create(const fitter *fitting, rule *ml, pmstsk_error *error);

/* `sample` is not empty. With `has_previous`, `gains` comes in as the H believed until now. */
finding pmstsk_acquire(acquirer *self, const block_sample *sample, bool has_previous,
                       gain_matrix *gains);

void pmstsk_acquirer_destroy(acquirer *self);

#endif
