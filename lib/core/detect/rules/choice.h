/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Chooses the algorithm that implements a decision rule (rule.h) for a given codebook. */
#ifndef PMSTSK_DETECT_RULES_CHOICE_H
#define PMSTSK_DETECT_RULES_CHOICE_H

#include "detect/rules/rule.h"

/* Creates the fastest implementation of this kind of rule for this codebook. With `soft`, it is one
 * that also gives LLRs. */
rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error);

#endif
