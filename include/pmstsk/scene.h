/* SPDX-License-Identifier: GPL-3.0-or-later */
/* DC gains and impulse responses in a furnished room with diffuse surfaces. The line of sight is
 * exact, and reflections are found by Monte Carlo ray tracing. Objects do not change after
 * creation, so threads may share them. */
#ifndef PMSTSK_SCENE_H
#define PMSTSK_SCENE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>

/* The description of a scene. Lengths are in metres and angles in degrees. The origin is a corner
 * of the floor, and z points up. Error messages count the parts from 1, as in "LED 3". */

#define PMSTSK_MAX_SCENE_LEDS 128 /* eight cells of PMSTSK_MAX_LEDS */
#define PMSTSK_MAX_BOXES 64
#define PMSTSK_MAX_ARRAY_SIDE 128
#define PMSTSK_MAX_BOUNCES 2000
#define PMSTSK_MAX_ROOM_RATIO 400 /* of the longest side to the shortest, for reflections */

typedef struct {
    double low[3], high[3];
    double reflectance[6]; /* of the faces at low x, high x, low y, high y, low z and high z */
} pmstsk_box;

/* A measured radiation pattern in type C photometry. Intensity is interpolated linearly between the
 * angles, and is 0 outside the range of the vertical angles. */
typedef struct {
    int verticals, horizontals;
    const double *vertical;   /* rising, within 0 (the lamp's direction) to 180 */
    const double *horizontal; /* rising from 0 to 360, anticlockwise when seen from behind */
    const double *candela;    /* horizontals x verticals */
} pmstsk_photometry;

/* An LED. When it faces down and `rotation` is 0, its horizontal angle 0 and the first side of its
 * array lie along +x. For any other direction these axes follow the smallest rotation from straight
 * down; for straight up, that is a half turn about x. */
typedef struct {
    double position[3], direction[3];
    double rotation;              /* about its axis, in the sense of the horizontal angles */
    double semi_angle;            /* half-power semi-angle, if Lambertian */
    pmstsk_photometry photometry; /* replaces semi_angle, unless `candela` is NULL */
    int array[2];                 /* columns and rows of emitters that share its power */
    double pitch;                 /* distance between neighbouring emitters */
} pmstsk_led;

typedef struct {
    double offset[3], direction[3]; /* the offset is from the receiver's position */
    double area, fov;
    double concentrator; /* refractive index of an ideal concentrator, 1 to 5; or 0 for none */
} pmstsk_photodiode;

typedef struct {
    pmstsk_box room; /* whose `low` is the origin */
    const pmstsk_box *boxes;
    const pmstsk_led *leds;
    int box_count, led_count;
} pmstsk_scene_parts;

#define PMSTSK_ALL_BOUNCES (-1)

/* A room with its boxes and its LEDs. */
typedef struct pmstsk_scene pmstsk_scene;

/* Checks a scene and divides its surfaces into small patches.
 *   parts  is copied, with its arrays. It has 1 to PMSTSK_MAX_SCENE_LEDS LEDs and up to
 *          PMSTSK_MAX_BOXES boxes, all inside the room. No LED may be inside a box. */
PMSTSK_API pmstsk_scene *pmstsk_scene_create(const pmstsk_scene_parts *parts, pmstsk_error *error);

/* Frees a scene. Accepts NULL. */
PMSTSK_API void pmstsk_scene_destroy(pmstsk_scene *scene);

/* Returns the luminous flux of one emitter, from an LED's photometric table; 0 for a Lambertian
 * LED.
 *   led  from 0 to led_count - 1; any other value gives 0 */
PMSTSK_API double pmstsk_scene_lumens(const pmstsk_scene *scene, int led);

/* Fails if a photodiode has a parameter out of range, or lies outside the room or inside a box.
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   position     x, y and z of the receiver, inside the room */
PMSTSK_API bool pmstsk_scene_check_receiver(const pmstsk_scene *scene,
                                            const pmstsk_photodiode *photodiodes, int count,
                                            const double position[3], pmstsk_error *error);

/* Computes the impulse response from each LED to each photodiode.
 *   bounces      the most reflections to trace, from 0 to PMSTSK_MAX_BOUNCES; or PMSTSK_ALL_BOUNCES
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   position     x, y and z of the receiver, inside the room
 *   sample_rate  in Hz, above 0 and at most 1e15
 *   taps         the length of each response, from 1 to 2^20
 *   response     receives photodiodes x LEDs x `taps` gains. Tap k holds the light whose delay is
 *                nearest to k / sample_rate, and the last tap also holds all later light. */
PMSTSK_API bool pmstsk_scene_response(const pmstsk_scene *scene, int bounces,
                                      const pmstsk_photodiode *photodiodes, int count,
                                      const double position[3], double sample_rate, int taps,
                                      double *response, const pmstsk_interrupt *interrupt,
                                      pmstsk_error *error);

/* The radiant exitance of every surface, for each LED. It is costly to compute, but then gives the
 * DC gains for any photodiodes at any position. */
typedef struct pmstsk_glow pmstsk_glow;

/* Traces each LED's light through the scene.
 *   scene    must outlive the result
 *   bounces  the most reflections to trace, from 0 to PMSTSK_MAX_BOUNCES; or PMSTSK_ALL_BOUNCES */
PMSTSK_API pmstsk_glow *pmstsk_glow_create(const pmstsk_scene *scene, int bounces,
                                           const pmstsk_interrupt *interrupt, pmstsk_error *error);

/* Frees the exitances. Accepts NULL. */
PMSTSK_API void pmstsk_glow_destroy(pmstsk_glow *glow);

/* Computes the channel matrix for many receiver positions. A photodiode that falls inside a box or
 * beyond a wall has gains of 0.
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   positions    `places` x 3 coordinates (x, y, z), all inside the room
 *   is_rough     gives up the accuracy of small spots and views for speed, as a search may
 *   gains        receives places x photodiodes x LEDs DC gains */
PMSTSK_API bool pmstsk_glow_gains(const pmstsk_glow *glow, const pmstsk_photodiode *photodiodes,
                                  int count, const double *positions, size_t places, bool is_rough,
                                  double *gains, const pmstsk_interrupt *interrupt,
                                  pmstsk_error *error);

/* Link budget: from optical power and receiver electronics to the SNR of pmstsk/channel.h. Units
 * are SI. Shot and thermal noise follow Komine and Nakagawa (2004), with the slot rate as their
 * bandwidth B. */

/* A photodiode and its FET transimpedance amplifier. `background` and `amplifier_noise` may be 0;
 * the other values must be positive. */
typedef struct {
    double responsivity;
    double background; /* the photocurrent of all other light, or 0 */
    double capacitance, temperature, open_loop_gain, transconductance;
    double amplifier_noise; /* input noise in A / sqrt(Hz); if not 0, replaces the four above */
} pmstsk_electronics;

typedef struct {
    const pmstsk_electronics *electronics; /* of each photodiode */
    const double *watts;                   /* the mean optical power of each LED */
    const double *gains;                   /* optical, photodiodes x LEDs */
    int photodiodes, leds;
    double slot_rate;
} pmstsk_budget;

/* Computes the variance of each photodiode's current over one slot, from shot and thermal noise.
 * Fails if a value is out of range.
 *   budget     the link, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes, 1 to PMSTSK_MAX_SCENE_LEDS
 *              LEDs and a positive slot rate. No value may be negative, or above 1e30.
 *   variances  receives one variance for each photodiode, in A^2 */
PMSTSK_API bool pmstsk_budget_noise(const pmstsk_budget *budget, double *variances,
                                    pmstsk_error *error);

/* Reduces the link to the model of pmstsk/channel.h, in which all LEDs have the same power and all
 * photodiodes the same noise. Fails if a value is out of range.
 *   budget   the link, within the limits of pmstsk_budget_noise
 *   weights  receives photodiodes x LEDs factors. Multiply each gain by its factor to get the
 *            model's H. They are all 1 if the LEDs are alike in power, and the photodiodes in
 *            responsivity and noise.
 *   snr_db   receives the transmit SNR of that model */
PMSTSK_API bool pmstsk_budget_snr(const pmstsk_budget *budget, double *weights, double *snr_db,
                                  pmstsk_error *error);

#endif
