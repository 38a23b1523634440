/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which rule serves which codebook. */
#ifndef PMSTSK_DETECT_RULES_CHOICE_H
#define PMSTSK_DETECT_RULES_CHOICE_H

#include "detect/rules/rule.h"

/* The fastest rule of this kind for this codebook; with `soft`, one that has `llrs`. */
rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error);

#endif
