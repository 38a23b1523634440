/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds H from received blocks alone. */
#ifndef PMSTSK_DETECT_LEARN_ACQUIRE_H
#define PMSTSK_DETECT_LEARN_ACQUIRE_H

#include "detect/learn/fit.h"
#include "detect/learn/sample.h"

typedef struct acquirer acquirer;

typedef enum {
    FOUND_GUESS,    /* it fits, and so may others that would decode differently */
    FOUND_NO_SCALE, /* likewise, and they would read the blocks at other PAM levels */
    FOUND_CERTAIN,  /* the data rules out the others, the codebook's own symmetries aside */
    FOUND_PREVIOUS, /* the data settles nothing, but the previous H fits as well as any */
} finding;

/* It borrows `fitting` and the `ml` rule, and leaves that rule's gains unspecified. */
acquirer *pmstsk_acquirer_create(fitter *fitting, rule *ml, pmstsk_error *error);

/* `sample` is not empty. `previous` is NULL, or the H of the last lock. It counts only where the
 * sample leaves doubt, so no mistake outlasts varied data. */
finding pmstsk_acquire(acquirer *self, const block_sample *sample, const channel_model *previous,
                       channel_model *gains);

void pmstsk_acquirer_destroy(acquirer *self);

#endif
