/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sends a line of text across a simulated room, with the core alone.
 *
 *     cc send_text.c -o send_text $(pkg-config --cflags --libs pmstsk)
 */
#include <pmstsk/channel.h>
#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>
#include <pmstsk/room.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char TEXT[] = "Bits choose which LEDs light in which slots.";
static const double SNR_DB = 120;

/* mixed32 has four LEDs, four slots and five bits a block. */
enum { LEDS = 4, PHOTODIODES = 4, SLOTS = 4, BITS = 5 };
enum { BLOCKS = (8 * sizeof TEXT + BITS - 1) / BITS, SAMPLES = BLOCKS * SLOTS };

static void require(bool done, const pmstsk_error *error)
{
    if (!done) {
        fprintf(stderr, "%s\n", error->message);
        exit(2);
    }
}

/* LEDs 0.2 m apart face down, from 1.75 m, on photodiodes 0.1 m apart. */
static void measure_room(double *gains)
{
    pmstsk_pose leds[LEDS], photodiodes[PHOTODIODES];
    for (int l = 0; l < LEDS; l++)
        leds[l] = (pmstsk_pose){.normal = {0, 0, -1}};
    for (int n = 0; n < PHOTODIODES; n++)
        photodiodes[n] = (pmstsk_pose){.normal = {0, 0, 1}};
    pmstsk_room_grid(LEDS, 0.2, (double[]){0, 0, 1.75}, leds);
    pmstsk_room_grid(PHOTODIODES, 0.1, (double[]){0, 0, 0}, photodiodes);

    const pmstsk_optics optics = {.semi_angle = 15, .fov = 15, .area = 1e-4};
    pmstsk_error error;
    require(pmstsk_room_gains(leds, LEDS, photodiodes, PHOTODIODES, &optics, gains, &error),
            &error);
}

static void transmit(const pmstsk_codebook *book, float *const *light)
{
    uint64_t labels[BLOCKS];
    pmstsk_bit_queue queue = {0};
    size_t used;
    size_t count = pmstsk_unpack_labels(&queue, BITS, (const uint8_t *)TEXT, sizeof TEXT, &used,
                                        labels, BLOCKS);
    if (count < BLOCKS)
        pmstsk_pad_label(&queue, BITS, &labels[count]);
    pmstsk_modulate(book, labels, BLOCKS, light, SLOTS);
}

static void cross_room(const double *gains, float *const *light, float *const *currents)
{
    pmstsk_error error;
    pmstsk_channel *channel = pmstsk_channel_create(gains, PHOTODIODES, LEDS, SNR_DB, 0, &error);
    require(channel, &error);
    pmstsk_channel_run(channel, (const float *const *)light, currents, SAMPLES);
    pmstsk_channel_destroy(channel);
}

/* ml answers at once. One that estimates H would need pmstsk_detector_flush at the end. */
static void receive(const pmstsk_codebook *book, const double *gains, float *const *currents,
                    uint8_t *bytes)
{
    const pmstsk_detector_options options = {
        .name = "ml", .photodiodes = PHOTODIODES, .gains = gains};
    pmstsk_error error;
    pmstsk_detector *detector = pmstsk_detector_create(book, &options, &error);
    require(detector, &error);

    const pmstsk_blocks blocks = {
        .rows = (const float *const *)currents, .stride = SLOTS, .count = BLOCKS};
    uint64_t labels[BLOCKS];
    size_t count = pmstsk_detector_run(detector, &blocks, labels, NULL);
    pmstsk_bit_queue queue = {0};
    pmstsk_pack_labels(&queue, BITS, labels, count, bytes);
    pmstsk_detector_destroy(detector);
}

int main(void)
{
    pmstsk_error error;
    pmstsk_codebook *book = pmstsk_codebook_create("mixed32", 1, &error);
    require(book, &error);

    float sent[LEDS][SAMPLES], seen[PHOTODIODES][SAMPLES];
    float *const light[LEDS] = {sent[0], sent[1], sent[2], sent[3]};
    float *const currents[PHOTODIODES] = {seen[0], seen[1], seen[2], seen[3]};
    double gains[PHOTODIODES * LEDS];
    uint8_t received[sizeof TEXT + 1] = {0};

    measure_room(gains);
    transmit(book, light);
    cross_room(gains, light, currents);
    receive(book, gains, currents, received);
    pmstsk_codebook_destroy(book);

    printf("%s\n", (const char *)received);
    return memcmp(received, TEXT, sizeof TEXT) == 0 ? 0 : 1;
}
