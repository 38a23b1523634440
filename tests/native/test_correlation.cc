// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that search for a frame's sync word, against plain loops.
#include "kernel_fixture.h"

extern "C" {
#include "receive/correlate.h"
}

#include <cmath>
#include <numeric>

class Correlation : public KernelFixture
{
    CPPUNIT_TEST_SUITE(Correlation);
    CPPUNIT_TEST(slot_signs_match_a_plain_loop);
    CPPUNIT_TEST(quads_and_their_sums_match_plain_loops);
    CPPUNIT_TEST(correlation_is_exact_even_when_every_chip_agrees);
    CPPUNIT_TEST_SUITE_END();

    void slot_signs_match_a_plain_loop()
    {
        // Small integers add exactly, and often tie. The first edge is -0.
        std::vector<float> samples(410 + SIGNS_OVERRUN);
        std::generate(samples.begin(), samples.end(), [this] { return float(random() % 3) - 1; });
        for (const int slot : {2, 4}) {
            std::fill_n(&samples[0], slot, -0.0F);
            std::fill_n(&samples[slot], slot, 0.0F);
            for (size_t count = 1; count < 200; count += 9) {
                std::vector<int8_t> signs(count + OVERRUN);
                SIMD_SELECT(pmstsk_slot_signs, path())
                (samples.data(), slot, signs.data(), count);
                for (size_t i = 0; i < count; i++) {
                    const float *first = &samples[i * slot / 2], *second = first + slot;
                    const double edge = std::accumulate(first, second, 0.0) -
                                        std::accumulate(second, second + slot, 0.0);
                    CPPUNIT_ASSERT_EQUAL((edge > 0) - (edge < 0), int(signs[i]));
                }
            }
        }
    }

    void quads_and_their_sums_match_plain_loops()
    {
        constexpr int count = 201, stride = 384;
        std::vector<int8_t> signs(stride), quads(size_t(QUAD_PATTERNS) * stride), sums(stride);
        std::generate(signs.begin(), signs.end(), [this] { return int(random() % 3) - 1; });
        for (int positive = 0; positive <= 4; positive++) {
            const int spacing = 3 + positive;
            SIMD_SELECT(pmstsk_quads, path())(signs.data(), spacing, quads.data(), stride, count);
            for (int p = 0; p < QUAD_PATTERNS; p++) {
                for (int i = 0; i < count; i++) {
                    int sum = 0;
                    for (int chip = 0; chip < QUAD_CHIPS; chip++)
                        sum += (2 * p >> chip & 1 ? -1 : 1) * signs[i + chip * spacing];
                    CPPUNIT_ASSERT_EQUAL(sum, int(quads[p * stride + i]));
                }
            }
            const sync_segment segment = {{0, stride + 1, 7 * stride, 3 * stride + 9}, positive, 4};
            SIMD_SELECT(pmstsk_correlate, path())(quads.data(), &segment, sums.data(), count);
            for (int i = 0; i < count; i++) {
                int sum = 0;
                for (int term = 0; term < 4; term++)
                    sum += (term < positive ? 1 : -1) * quads[segment.offsets[term] + i];
                CPPUNIT_ASSERT_EQUAL(sum, int(sums[i]));
            }
        }
    }

    void correlation_is_exact_even_when_every_chip_agrees()
    {
        constexpr int count = 301, stride = 512, photodiodes = 3, trials = 5, planted = 101;
        for (const int segments : {3, 6, 24}) {
            const int chips = segments * SEGMENT_CHIPS, shift = segments == 24;
            std::vector<int> word(chips), shifts;
            std::generate(word.begin(), word.end(), [this] { return random() % 2 ? 1 : -1; });
            std::vector<int8_t> signs(photodiodes * 4 * stride);
            std::generate(signs.begin(), signs.end(), [this] { return int(random() % 3) - 1; });
            std::vector<int8_t> sums(photodiodes * segments * stride);
            for (int n = 0; n < photodiodes; n++) {
                int8_t *row = &signs[n * 4 * stride];
                for (int chip = 0; chip < chips; chip++)
                    row[planted + 3 * chip] = int8_t(n == 1 ? -word[chip] : word[chip]);
                for (int g = 0; g < segments; g++) {
                    sync_segment segment = {{}, 0, SEGMENT_CHIPS};
                    for (int i = 0, negative = SEGMENT_CHIPS; i < SEGMENT_CHIPS; i++) {
                        const int chip = g * SEGMENT_CHIPS + i;
                        segment.offsets[word[chip] > 0 ? segment.positive++ : --negative] =
                            3 * chip;
                    }
                    SIMD_SELECT(pmstsk_correlate, path())
                    (row, &segment, &sums[(n * segments + g) * stride], count + 2 * segments);
                }
            }
            // With six segments, these are the shifts of the usual bank, which has its own code.
            for (const int drift : {0, 1, -1, 2, -2})
                for (int g = 0; g < segments; g++)
                    shifts.push_back(2 +
                                     int(std::lround(drift * (2.0 * g + 1 - segments) / segments)));
            const drift_bank bank = {
                shifts.data(), stride, trials, segments,
                photodiodes,   shift,  shift,  uint16_t(6 * chips >> 3 * shift)};
            std::vector<bank_hit> hits(count);
            hits.resize(SIMD_SELECT(pmstsk_combine_segments, path())(sums.data(), &bank,
                                                                     hits.data(), count));
            size_t next = 0;
            for (int place = 0; place < count; place++) {
                std::vector<int> scores(trials);
                for (int trial = 0; trial < trials; trial++) {
                    for (int n = 0; n < photodiodes; n++) {
                        int total = 0;
                        for (int chip = 0; chip < chips; chip++)
                            total +=
                                word[chip] * signs[n * 4 * stride + place + 3 * chip +
                                                   shifts[trial * segments + chip / SEGMENT_CHIPS]];
                        scores[trial] += ((total >> shift) * (total >> shift) + shift) >> shift;
                    }
                    scores[trial] -= trial ? scores[trial] / 4 : 0;
                }
                const auto best = std::max_element(scores.begin(), scores.end());
                CPPUNIT_ASSERT(place != planted - 2 ||
                               *best == photodiodes * chips * chips >> 3 * shift);
                if (*best < bank.threshold)
                    continue;
                const bank_hit hit = hits.at(next++);
                CPPUNIT_ASSERT_EQUAL(place, int(hit.place));
                CPPUNIT_ASSERT_EQUAL(*best, int(hit.score));
                CPPUNIT_ASSERT_EQUAL(int(best - scores.begin()), int(hit.trial));
            }
            CPPUNIT_ASSERT_EQUAL(next, hits.size());
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Correlation);
