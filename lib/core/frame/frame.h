/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame format, version 1, as docs/frame.md specifies it. */
#ifndef PMSTSK_FRAME_FRAME_H
#define PMSTSK_FRAME_FRAME_H

#include "frame/preamble.h"
#include "frame/section.h"

#include <pmstsk/frame.h>

/* Whether frames can be sent at this rate. */
bool pmstsk_frame_check(int samples_per_slot, pmstsk_error *error);

#endif
