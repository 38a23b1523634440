/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The names of the lock states in pmstsk/detector.h. */
#include <pmstsk/detector.h>

const char *pmstsk_lock_name(pmstsk_lock lock)
{
    static const char *const NAMES[] = {"acquiring", "locked", "unsure", "indistinct"};
    return NAMES[lock];
}
