/* What the slot averages of a preamble tell: whether it is one, and the channel's gains. */
#ifndef PMSTSK_LINK_SURVEY_H
#define PMSTSK_LINK_SURVEY_H

#include "link/regression.h"

typedef struct {
    const link_setup *setup;
    light_regression presence, gains;
    float *averages;
} preamble_survey;

/* `light` is the preamble's, a row for each LED. */
bool pmstsk_survey_init(preamble_survey *survey, const link_setup *setup, const float *light,
                        pmstsk_error *error);
void pmstsk_survey_release(preamble_survey *survey);

/* How well the training explains the photodiode that it explains best. Other signals stay below
 * about 1. `rows` begin at the frame's first slot. */
double pmstsk_survey_evidence(preamble_survey *survey, slot_rows rows);

/* H times the mean power, photodiodes x LEDs, in the units of the samples. Light that a skew or a
 * slow LED moves into a neighbouring slot counts. */
void pmstsk_survey_gains(preamble_survey *survey, slot_rows rows, double *gains);

#endif
