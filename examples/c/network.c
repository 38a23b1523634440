/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Carries packets both ways through a simulated room that is noisy and is now and then blocked,
 * with the core alone. Time is simulated: it is the number of samples so far.
 *
 *     cc network.c -o network $(pkg-config --cflags --libs pmstsk)
 */
#include <pmstsk/channel.h>
#include <pmstsk/network.h>
#include <pmstsk/receiver.h>
#include <pmstsk/transmitter.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEDS = 4, PHOTODIODES = 4, SAMPLES_PER_SLOT = 4, CHUNK = 4000 };
enum { PACKETS = 100, PACKET_BYTES = 500 };
static const double SLOT_RATE = 1e6, SNR_DB = 20, TIME_LIMIT = 10;
static const double GAINS[PHOTODIODES][LEDS] = {
    {1, 0.3, 0.3, 0.1}, {0.3, 1, 0.1, 0.3}, {0.3, 0.1, 1, 0.3}, {0.1, 0.3, 0.3, 1}};

typedef struct {
    pmstsk_station *station;
    pmstsk_transmitter *transmitter;
    pmstsk_channel *room; /* carries this end's light to the other */
    pmstsk_receiver *receiver;
    int sent, received;
    double now;
} link_end;

static pmstsk_error error;

static void require(bool done, const char *message)
{
    if (!done) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

static void fill_random(uint8_t *bytes, size_t count, void *context)
{
    (void)context;
    FILE *source = fopen("/dev/urandom", "rb");
    require(source && fread(bytes, 1, count, source) == count, "the system gave no random bytes");
    fclose(source);
}

/* Every byte of packet n is n, so each end can check what it gets. A real program would send IP. */
static bool deliver(const uint8_t *datagram, size_t length, void *context)
{
    uint8_t expected[PACKET_BYTES];
    memset(expected, ((link_end *)context)->received++, sizeof expected);
    require(length == sizeof expected && memcmp(datagram, expected, length) == 0,
            "a packet is damaged or out of order");
    return true;
}

static void hear(const pmstsk_frame *packet, void *context)
{
    link_end *end = context;
    pmstsk_station_receive(end->station, packet, end->now);
}

static void open_end(link_end *end, const pmstsk_mode *ladder, size_t ladder_size, uint64_t seed)
{
    const pmstsk_station_options options = {.ladder = ladder,
                                            .ladder_size = ladder_size,
                                            .slot_rate = SLOT_RATE,
                                            .random = fill_random,
                                            .deliver = deliver,
                                            .context = end};
    const pmstsk_codebook *base = ladder[0].body;
    const pmstsk_drive drive = pmstsk_default_drive();
    end->station = pmstsk_station_create(&options, &error);
    end->transmitter = pmstsk_transmitter_create(base, SAMPLES_PER_SLOT, &drive, &error);
    end->room = pmstsk_channel_create(*GAINS, PHOTODIODES, LEDS, SNR_DB, seed, &error);
    end->receiver = pmstsk_receiver_create(base, PHOTODIODES, SAMPLES_PER_SLOT, &error);
    require(end->station && end->transmitter && end->room && end->receiver, error.message);
    pmstsk_receiver_keep_lost(end->receiver, true);
}

/* Sends up to a chunk of samples from `near` to `far`. While there is no frame, it sends idle
 * light. */
static void shine(link_end *near, link_end *far, const pmstsk_mode *ladder, bool is_blocked)
{
    static float sent[LEDS][CHUNK], seen[PHOTODIODES][CHUNK];
    for (size_t done = 0; done < CHUNK;) {
        pmstsk_station_frame frame;
        if (!pmstsk_transmitter_busy(near->transmitter)) {
            if (pmstsk_station_next_frame(near->station, near->now, &frame))
                require(pmstsk_transmitter_load_frame(near->transmitter, ladder[frame.mcs],
                                                      frame.packets, frame.count, &error),
                        error.message);
            else
                pmstsk_transmitter_idle(near->transmitter, 100);
        }
        float *const rest[LEDS] = {sent[0] + done, sent[1] + done, sent[2] + done, sent[3] + done};
        done += pmstsk_transmitter_emit(near->transmitter, rest, CHUNK - done);
    }
    if (is_blocked)
        memset(sent, 0, sizeof sent);
    const float *const light[LEDS] = {sent[0], sent[1], sent[2], sent[3]};
    float *const currents[PHOTODIODES] = {seen[0], seen[1], seen[2], seen[3]};
    pmstsk_channel_run(near->room, light, currents, CHUNK);
    pmstsk_receiver_run(far->receiver, (const float *const *)currents, CHUNK, hear, far);
}

int main(void)
{
    pmstsk_codebook *robust = pmstsk_codebook_create("manchester", 1, &error);
    pmstsk_codebook *fast = pmstsk_codebook_create("mixed32", 1, &error);
    const pmstsk_fec *code = pmstsk_fec_find("ldpc-1/2", &error);
    require(robust && fast && code, error.message);
    const pmstsk_mode ladder[] = {{code, robust}, {code, fast}, {NULL, fast}};
    link_end ends[2] = {{0}};
    for (int i = 0; i < 2; i++)
        open_end(&ends[i], ladder, sizeof ladder / sizeof *ladder, i);

    for (int chunk = 0; ends[0].received < PACKETS || ends[1].received < PACKETS; chunk++) {
        ends[0].now = ends[1].now = chunk * (CHUNK / (SAMPLES_PER_SLOT * SLOT_RATE));
        require(ends[0].now < TIME_LIMIT, "the packets did not all arrive in time");
        for (int i = 0; i < 2; i++) {
            /* A station drops from a long queue, so offer it only a few packets at a time. */
            link_end *end = &ends[i];
            if (end->sent < PACKETS &&
                pmstsk_station_get_status(end->station, end->now).queued < 4) {
                uint8_t packet[PACKET_BYTES];
                memset(packet, end->sent++, sizeof packet);
                pmstsk_station_send(end->station, packet, sizeof packet);
            }
            shine(end, &ends[1 - i], ladder, chunk % 100 >= 90);
        }
    }

    for (int i = 0; i < 2; i++) {
        const pmstsk_station_status status =
            pmstsk_station_get_status(ends[i].station, ends[i].now);
        printf("%d packets arrived from end %d, after %d retransmissions\n", ends[1 - i].received,
               i, (int)status.sending.packets - PACKETS);
        pmstsk_station_destroy(ends[i].station);
        pmstsk_transmitter_destroy(ends[i].transmitter);
        pmstsk_channel_destroy(ends[i].room);
        pmstsk_receiver_destroy(ends[i].receiver);
    }
    pmstsk_codebook_destroy(robust);
    pmstsk_codebook_destroy(fast);
    return 0;
}
