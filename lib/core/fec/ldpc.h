/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LDPC codes of IEEE 802.11n at four rates, for messages of any length. docs/fec.md specifies
 * how a message is divided into codewords. */
#ifndef PMSTSK_FEC_LDPC_H
#define PMSTSK_FEC_LDPC_H

#include "fec/code.h"

extern const struct pmstsk_fec pmstsk_ldpc_1_2, pmstsk_ldpc_2_3, pmstsk_ldpc_3_4, pmstsk_ldpc_5_6;

#endif
