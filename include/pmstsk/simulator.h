/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of error rates, at three levels: uncoded blocks (pmstsk_simulator), coded
 * packets with an ideal receiver (pmstsk_coded), and the whole framed link (pmstsk_framed). */
#ifndef PMSTSK_SIMULATOR_H
#define PMSTSK_SIMULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/impairments.h>

#include <stdint.h>

/* The error counts from one batch of a simulation. */

typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t block_errors;
    uint64_t squared_errors; /* sum over blocks of (bit errors)^2, for the variance of the BER */
    uint64_t erasures;
    uint64_t overruns;
} pmstsk_counts;

/* The error counts from a simulation of frames. Only payload bits are counted. */

typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t frames;
    uint64_t frame_errors;   /* frames with a wrong payload or CRC, and those that were lost */
    uint64_t lost_frames;    /* never delivered; counted as all zeros, so half the bits are wrong */
    uint64_t squared_errors; /* sum over frames of (bit errors)^2 */
    uint64_t worst;          /* the most bit errors in one frame */
} pmstsk_frame_counts;

/* Co-channel interference: another transmitter, which sends random labels at mean power 1 through
 * linear LEDs. Its blocks are aligned with the wanted ones, as each arrives by its strongest tap.
 * The receiver knows nothing of its data, and its mean light counts as ambient light. */

#define PMSTSK_MAX_INTERFERERS 64

typedef struct {
    const pmstsk_codebook *book; /* must outlive the simulator */
    /* The link's photodiodes x this codebook's LEDs x tap_count, spaced as the link's own taps are.
     * They are copied. */
    const double *taps;
    int tap_count; /* up to PMSTSK_MAX_TAPS; 0 means 1 */
} pmstsk_interferer;

/* Monte Carlo simulation of the uncoded error rate: random labels pass through the modulator, the
 * channel and a detector. For detector "differential", they are sent differentially. */
typedef struct pmstsk_simulator pmstsk_simulator;

#define PMSTSK_MAX_CSI_ERROR 10

/* Only `taps` and `photodiodes` are required. Zero selects the default for every other field. */
typedef struct {
    /* The channel matrix H, photodiodes x LEDs; or slot-spaced impulse responses, photodiodes x
     * LEDs x tap_count. The detector takes its timing and H from the strongest tap. The other taps
     * cause intersymbol interference, whose mean (for linear LEDs) is removed. */
    const double *taps;
    int photodiodes;
    int tap_count;        /* up to PMSTSK_MAX_TAPS; 0 means 1 */
    const char *detector; /* a name from pmstsk/detector_table.h; NULL for ml */
    bool known_weight;    /* tells a blind detector each block's weight */
    /* The caller detects the blocks, which pmstsk_simulator_run_with hands over as a detector that
     * is given H would get them. `detector` is then not used. */
    bool external_detector;
    /* Imperfect CSI, from 0 to PMSTSK_MAX_CSI_ERROR. A detector that is given H gets H + csi_error
     * m E instead, where m is the mean magnitude of H's entries, and E is standard Gaussian and
     * drawn anew for each block. Other detectors are not affected. */
    double csi_error;

    /* The memoryless impairments of pmstsk/impairments.h, at one sample a slot. */
    double threshold, saturation; /* of the LEDs, and unknown to the detector; 0 for none */
    double ambient;    /* at each photodiode; a detector that is given H has this offset removed */
    double shot_noise; /* noise variance for each unit of received light, ambient included */

    const pmstsk_interferer *interferers;
    size_t interferer_count; /* up to PMSTSK_MAX_INTERFERERS */
} pmstsk_simulator_options;

/* Creates a simulator.
 *   book     the codebook, which must outlive the simulator
 *   options  the settings, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes. The taps are copied */
PMSTSK_API pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                                     const pmstsk_simulator_options *options,
                                                     pmstsk_error *error);

/* Simulates one batch, as a single stream to a newly reset detector. The result depends only on
 * the arguments, and the batches of one seed are independent. Returns false if an argument is
 * invalid.
 *   snr_db  the transmit SNR in dB: at least -100, or infinity for no thermal noise
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   blocks  the number of blocks to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                     uint64_t batch, uint64_t blocks, pmstsk_counts *counts,
                                     pmstsk_error *error);

/* What a batch exchanges with a channel model or a detector of the caller's. */
typedef struct {
    /* In: NULL, or H for each block in place of the simulator's, which must have one tap. It holds
     * blocks x photodiodes x LEDs values; "differential" takes one more H, for its reference. */
    const double *gains;

    /* Out, and only with `external_detector`. */
    uint64_t *labels;      /* the `blocks` labels that were sent */
    float *samples;        /* what was received: blocks x photodiodes x slots */
    double *estimates;     /* with `csi_error`, the detector's H: blocks x photodiodes x LEDs */
    double noise_variance; /* of a sample, with the mean shot noise */
} pmstsk_batch_data;

/* As pmstsk_simulator_run, with the same labels and noise. With `external_detector`, the counts are
 * all 0, and the caller compares its decisions with `data->labels`. */
PMSTSK_API bool pmstsk_simulator_run_with(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                          uint64_t batch, uint64_t blocks, pmstsk_batch_data *data,
                                          pmstsk_counts *counts, pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_simulator_destroy(pmstsk_simulator *simulator);

/* Monte Carlo simulation of coded packets with an ideal receiver, which knows the timing, the
 * channel matrix H and the noise variance. Packets are encoded, interleaved and decoded in the same
 * way as the body of a frame. */

typedef struct pmstsk_coded pmstsk_coded;

/* The arrays are copied. */
typedef struct {
    const double *gains;    /* H: photodiodes x LEDs finite values, row by row */
    int photodiodes;        /* from 1 to PMSTSK_MAX_PHOTODIODES */
    const pmstsk_fec *code; /* NULL for none */
    size_t length;          /* bytes in each payload, from 1 to PMSTSK_MAX_PAYLOAD */
    /* The receiver treats their light as more Gaussian noise, of the right variance. */
    const pmstsk_interferer *interferers;
    size_t interferer_count; /* up to PMSTSK_MAX_INTERFERERS */
} pmstsk_coded_options;

/* Creates a simulator.
 *   book     the codebook, which must outlive the simulator
 *   options  the settings */
PMSTSK_API pmstsk_coded *pmstsk_coded_create(const pmstsk_codebook *book,
                                             const pmstsk_coded_options *options,
                                             pmstsk_error *error);

/* Returns the length of one coded packet in slots, including its CRC. */
PMSTSK_API size_t pmstsk_coded_slots(const pmstsk_coded *coded);

/* Simulates one batch of packets. The result depends only on the arguments, and all the packets
 * of one seed are independent. Returns false if an argument is invalid.
 *   snr_db  the transmit SNR in dB, at least -100
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   frames  the number of packets to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_coded_run(pmstsk_coded *coded, double snr_db, uint64_t seed, uint64_t batch,
                                 uint64_t frames, pmstsk_frame_counts *counts, pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_coded_destroy(pmstsk_coded *coded);

/* Monte Carlo simulation of the whole framed link: random frames pass through the transmitter, the
 * channel, the impairments and the receiver. Each frame is simulated as a separate recording
 * between idle blocks, so the receiver carries no estimates over from the previous frame. */

typedef struct pmstsk_framed pmstsk_framed;

/* The arrays are copied. */
typedef struct {
    const double *taps; /* sample-spaced impulse responses: photodiodes x LEDs x tap_count */
    int photodiodes, tap_count;
    int samples_per_slot;
    const pmstsk_fec *code;
    size_t length; /* bytes in each payload, from 1 to PMSTSK_MAX_PAYLOAD */
    /* The LEDs' threshold, saturation and bandwidth are applied before the channel, and the other
     * impairments after its noise. Gaps are not allowed, and the delay is at most 65,536. Each
     * frame has its own seed and its own flicker phase. */
    pmstsk_impairment_settings impairments;
    const pmstsk_interferer *interferers; /* they send no preambles */
    size_t interferer_count;              /* up to PMSTSK_MAX_INTERFERERS */
} pmstsk_framed_options;

/* Creates a simulator.
 *   book     the codebook, which must outlive the simulator
 *   options  the settings, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes, 1 to PMSTSK_MAX_TAPS
 *            taps, and PMSTSK_MIN_FRAME_OVERSAMPLING to PMSTSK_MAX_FRAME_OVERSAMPLING samples in
 *            a slot */
PMSTSK_API pmstsk_framed *pmstsk_framed_create(const pmstsk_codebook *book,
                                               const pmstsk_framed_options *options,
                                               pmstsk_error *error);

/* Returns the length of one frame in slots, from its sync word to its CRC. */
PMSTSK_API size_t pmstsk_framed_slots(const pmstsk_framed *framed);

/* Simulates one batch of frames. The result depends only on the arguments, and all the frames of
 * one seed are independent. Returns false on failure.
 *   snr_db  the transmit SNR of a whole slot in dB, at least -100
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   frames  the number of frames to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_framed_run(pmstsk_framed *framed, double snr_db, uint64_t seed,
                                  uint64_t batch, uint64_t frames, pmstsk_frame_counts *counts,
                                  pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_framed_destroy(pmstsk_framed *framed);

#endif
