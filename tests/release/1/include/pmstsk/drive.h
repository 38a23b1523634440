/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_DRIVE_H
#define PMSTSK_DRIVE_H
#include <pmstsk/api.h>
#include <stddef.h>
#define PMSTSK_MAX_PREDISTORTION 1024
typedef struct {
    double mean_power;
    double bias;
    double dimming;
    double full_scale;
    const double *gains;
    size_t gain_count;
    const double *predistortion;
    size_t predistortion_count;
} pmstsk_drive;
typedef struct {
    double peak;
    double mean;
    double scale;
} pmstsk_drive_range;
PMSTSK_API pmstsk_drive pmstsk_default_drive(void);
#endif
