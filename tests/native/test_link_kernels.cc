// SPDX-License-Identifier: GPL-3.0-or-later
// The link's kernels against plain loops, and against Boost.
extern "C" {
#include "detect/rules/lists.h"
#include "fec/fec.h"
#include "fec/trellis.h"
#include "receive/correlate.h"
#include "receive/interpolate.h"
#include "support.h"
}

#include <boost/crc.hpp>
#include <cppunit/extensions/HelperMacros.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

class LinkKernels : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(LinkKernels);
    CPPUNIT_TEST(sums_and_dot_products_match_plain_loops);
    CPPUNIT_TEST(several_dot_products_round_as_each_does_alone);
    CPPUNIT_TEST(a_bank_rounds_as_its_filters_do_alone);
    CPPUNIT_TEST(a_polyphase_delay_rounds_as_the_filter_does_on_the_stream);
    CPPUNIT_TEST(slot_signs_match_a_plain_loop);
    CPPUNIT_TEST(sanitising_keeps_only_ordinary_numbers);
    CPPUNIT_TEST(rows_means_and_signs_match_plain_loops);
    CPPUNIT_TEST(quads_and_their_sums_match_plain_loops);
    CPPUNIT_TEST(correlation_is_exact_even_when_every_chip_agrees);
    CPPUNIT_TEST(the_trellis_finds_the_best_of_all_messages);
    CPPUNIT_TEST(levels_keep_the_llrs_proportions_at_any_scale_and_beside_an_outlier);
    CPPUNIT_TEST(demapping_sums_over_the_candidates_and_the_rest);
    CPPUNIT_TEST(the_crc_is_boosts_wherever_the_bytes_are_cut);
    CPPUNIT_TEST(conversion_rounds_to_nearest_at_any_alignment);
    CPPUNIT_TEST_SUITE_END();

    std::mt19937 random{1};

    static simd_path path()
    {
        simd_path chosen{};
        CPPUNIT_ASSERT(pmstsk_simd_choose(&chosen, nullptr));
        return chosen;
    }

    std::vector<float> noise(size_t count)
    {
        std::vector<float> values(count);
        std::generate(values.begin(), values.end(),
                      [this] { return float(random() % 2001) / 1000 - 1; });
        return values;
    }

    void sums_and_dot_products_match_plain_loops()
    {
        const auto signal = noise(400 + OVERRUN), weights = noise(4);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50};
        for (size_t count = 1; count < 300; count += 7) {
            std::vector<float> out(count + OVERRUN);
            SIMD_SELECT(pmstsk_weighted_sum, path())
            (&signal[7], {weights.data(), offsets, 4}, out.data(), count);
            for (size_t i = 0; i < count; i++) {
                double sum = 0;
                for (int term = 0; term < 4; term++)
                    sum += weights[term] * signal[7 + offsets[term] + i];
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sum, out[i], 1e-6);
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                std::inner_product(&signal[0], &signal[count], &signal[3], 0.0),
                SIMD_SELECT(pmstsk_dot, path())(&signal[0], &signal[3], count), 1e-4);
        }
    }

    void several_dot_products_round_as_each_does_alone()
    {
        const auto signal = noise(400);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50, 3, 64, -1};
        for (size_t count = 1; count < 300; count += 7) {
            const int rows = int(count % 5) + 3;
            std::vector<float> products(rows), differences(count);
            SIMD_SELECT(pmstsk_dots, path())
            (signal.data(), &signal[7], offsets, rows, products.data(), count);
            for (int r = 0; r < rows; r++)
                CPPUNIT_ASSERT_EQUAL(
                    SIMD_SELECT(pmstsk_dot, path())(signal.data(), &signal[7 + offsets[r]], count),
                    products[r]);
            SIMD_SELECT(pmstsk_subtract, path())(&signal[0], &signal[3], differences.data(), count);
            for (size_t i = 0; i < count; i++)
                CPPUNIT_ASSERT_EQUAL(signal[i] - signal[i + 3], differences[i]);
        }
    }

    void a_bank_rounds_as_its_filters_do_alone()
    {
        constexpr size_t stride = 200 + OVERRUN;
        const auto signal = noise(60 + stride), weights = noise(7 * 4);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50};
        for (int filters = 1; filters <= 7; filters++) {
            for (size_t count = 1; count < 200; count += 13) {
                std::vector<float> out(filters * stride), alone(stride);
                SIMD_SELECT(pmstsk_filter_bank, path())
                (&signal[7], {weights.data(), offsets, 4}, filters, out.data(), stride, count);
                for (int f = 0; f < filters; f++) {
                    SIMD_SELECT(pmstsk_weighted_sum, path())
                    (&signal[7], {&weights[4 * f], offsets, 4}, alone.data(), count);
                    CPPUNIT_ASSERT(std::equal(&alone[0], &alone[count], &out[f * stride]));
                }
            }
        }
    }

    void a_polyphase_delay_rounds_as_the_filter_does_on_the_stream()
    {
        constexpr size_t stride = 128;
        const auto weights = noise(INTERPOLATOR_TAPS);
        std::vector<ptrdiff_t> taps(INTERPOLATOR_TAPS);
        std::iota(taps.begin(), taps.end(), 0);
        for (const int phases : {2, 3, 4, 5, 7, 32}) {
            const auto stream = noise(phases * stride + OVERRUN);
            std::vector<float> split(phases * stride), expected(stream.size());
            std::vector<ptrdiff_t> offsets(split.size());
            for (size_t j = 0; j < split.size(); j++) {
                offsets[j] = ptrdiff_t(j % phases * stride + j / phases);
                split[offsets[j]] = stream[j];
            }
            for (size_t slots = 1; slots <= 96; slots += 5) {
                const size_t first = slots % phases;
                std::vector<float> rows(phases * stride);
                SIMD_SELECT(pmstsk_weighted_sum, path())
                (&stream[first], {weights.data(), taps.data(), INTERPOLATOR_TAPS}, expected.data(),
                 slots * phases);
                SIMD_SELECT(pmstsk_delay_phases, path())
                (split.data(), {weights.data(), &offsets[first], phases}, rows.data(), stride,
                 slots);
                for (size_t j = 0; j < slots * phases; j++)
                    CPPUNIT_ASSERT_EQUAL(expected[j], rows[offsets[j]]);
            }
        }
    }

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

    void sanitising_keeps_only_ordinary_numbers()
    {
        const float given[] = {NAN, -2, INFINITY, 1e15f, -1e16f}, kept[] = {0, -2, 0, 1e15f, 0};
        float from[47], to[47];
        for (int i = 0; i < 47; i++)
            from[i] = given[i % 5];
        SIMD_SELECT(pmstsk_sanitise, path())(from, to, 47);
        for (int i = 0; i < 47; i++)
            CPPUNIT_ASSERT_EQUAL(kept[i % 5], to[i]);
    }

    void rows_means_and_signs_match_plain_loops()
    {
        constexpr size_t groups = 77, stride = 80;
        for (int length = 1; length <= 9; length++) {
            auto signal = noise(groups * length + 3);
            signal[length] = signal[length + 3];
            std::vector<float> rows(length * stride), centred = signal;
            std::vector<int8_t> signs(groups);
            SIMD_SELECT(pmstsk_deinterleave, path())
            (signal.data(), length, groups, rows.data(), stride);
            SIMD_SELECT(pmstsk_centre, path())(centred.data(), length, groups);
            SIMD_SELECT(pmstsk_signs, path())(signal.data(), length, 3, signs.data(), groups);
            for (size_t group = 0; group < groups; group++) {
                const float *values = &signal[group * length];
                const double mean = std::accumulate(values, values + length, 0.0) / length;
                CPPUNIT_ASSERT_EQUAL((values[0] > values[3]) - (values[0] < values[3]),
                                     int(signs[group]));
                for (int i = 0; i < length; i++) {
                    CPPUNIT_ASSERT_EQUAL(values[i], rows[i * stride + group]);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(values[i] - mean, centred[group * length + i],
                                                 1e-6);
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

    // Bit t of `message` is the t-th to be sent.
    static double metric(unsigned message, const std::vector<int16_t> &llrs)
    {
        double sum = 0;
        for (unsigned t = 0, recent = 0; t < llrs.size() / 2; t++) {
            recent = recent << 1 | (message >> t & 1);
            sum += llrs[2 * t] * (__builtin_parity(recent & 109) ? 1.0 : -1.0) +
                   llrs[2 * t + 1] * (__builtin_parity(recent & 79) ? 1.0 : -1.0);
        }
        return sum;
    }

    void the_trellis_finds_the_best_of_all_messages()
    {
        constexpr int bits = 10, steps = bits + CODE_MEMORY;
        for (int trial = 0; trial < 60; trial++) {
            // The odd trials have only the extremes, which drive the metrics farthest apart.
            std::vector<int16_t> llrs;
            for (const float value : noise(2 * steps))
                llrs.push_back(
                    int16_t(LARGEST_LEVEL * (trial % 2 ? std::copysign(1, value) : value)));
            uint64_t choices[steps];
            SIMD_SELECT(pmstsk_trellis, path())(llrs.data(), steps, choices);
            unsigned found = 0, state = 0;
            for (int t = steps - 1; t >= 0; t--) {
                found |= (state & 1) << t;
                state = state_before(state, choices[t]);
            }
            double best = -INFINITY;
            for (unsigned message = 0; message < 1 << bits; message++)
                best = std::max(best, metric(message, llrs));
            CPPUNIT_ASSERT_EQUAL(best, metric(found, llrs));
        }
    }

    void levels_keep_the_llrs_proportions_at_any_scale_and_beside_an_outlier()
    {
        std::vector<int16_t> levels(301);
        const auto quantise = SIMD_SELECT(pmstsk_quantise, path());
        auto llrs = noise(levels.size());
        llrs[0] = -1;
        for (const float scale : {1e-30F, 1.0F, 3e38F, 0.0F}) {
            auto scaled = llrs;
            for (float &llr : scaled)
                llr *= scale;
            quantise(scaled.data(), scaled.size(), levels.data());
            for (size_t i = 0; i < llrs.size(); i++)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(scale > 0 ? LARGEST_LEVEL * llrs[i] : 0, levels[i],
                                             0.501);
        }
        llrs[1] = 1e30F;
        quantise(llrs.data(), llrs.size(), levels.data());
        CPPUNIT_ASSERT_EQUAL(int16_t(LARGEST_LEVEL), levels[1]);
        CPPUNIT_ASSERT(levels[0] <= -8);
    }

    // The log-odds of one bit, from the priors of the others.
    static double exact_llr(list_shape shape, const list_row *group, const list_row *priors,
                            int lane, int wanted)
    {
        double sums[2] = {0, 0}, least = INFINITY, most = 0;
        for (int c = 0; c < shape.candidates; c++) {
            double term = std::exp(group[c].scores[lane]);
            least = std::min(least, term);
            most = std::max(most, term);
            const auto bit_of = [&](int bit) {
                return (shape.label_rows ? group[label_row(shape, c, bit)].labels[lane] : c) >>
                           bit % 32 &
                       1;
            };
            for (int bit = 0; bit < shape.bits; bit++) {
                const double prior = priors[shape.bits - 1 - bit].scores[lane];
                term /= bit == wanted ? 1 : 1 + std::exp(bit_of(bit) ? -prior : prior);
            }
            sums[bit_of(wanted)] += term;
        }
        const double rest = std::max(shape.label_rows ? least : 0, most * std::exp(-LLR_CLIP));
        return std::log((sums[1] + std::ldexp(rest, -shape.bits)) /
                        (sums[0] + std::ldexp(rest, -shape.bits)));
    }

    void demapping_sums_over_the_candidates_and_the_rest()
    {
        for (const int bits : {1, 5, 9, 37}) {
            const list_shape shape = list_shape_of(bits, bits > 16);
            std::vector<list_row> group(group_rows(shape)), priors(bits), llrs(bits);
            for (int lane = 0; lane < MAX_LANES; lane++) {
                for (int row = 0; row < int(group.size()); row++) {
                    if (row < shape.candidates)
                        group[row].scores[lane] = lane ? float(lane) * noise(1)[0] : NAN;
                    else
                        group[row].labels[lane] = uint32_t(random());
                }
                for (list_row &row : priors)
                    row.scores[lane] = float(lane % 4 * 4) * noise(1)[0];
            }
            SIMD_SELECT(pmstsk_demap, path())(shape, group.data(), priors.data(), llrs.data());
            for (int lane = 0; lane < MAX_LANES; lane++)
                for (int bit = 0; bit < bits; bit++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(
                        lane ? exact_llr(shape, group.data(), priors.data(), lane, bit) : 0,
                        llrs[bits - 1 - bit].scores[lane], 0.05);
        }
    }

    void the_crc_is_boosts_wherever_the_bytes_are_cut()
    {
        for (const size_t count : {1, 2, 6, 255, 1506, 65541}) {
            std::vector<uint8_t> bytes(count);
            std::generate(bytes.begin(), bytes.end(), [this] { return uint8_t(random()); });
            boost::crc_32_type expected;
            expected.process_bytes(bytes.data(), count);
            for (const size_t cut : {size_t(0), count / 3, count}) {
                const uint32_t start = pmstsk_crc32(0, bytes.data(), cut);
                CPPUNIT_ASSERT_EQUAL(uint32_t(expected.checksum()),
                                     pmstsk_crc32(start, bytes.data() + cut, count - cut));
            }
        }
    }

    void conversion_rounds_to_nearest_at_any_alignment()
    {
        std::vector<double> exact(100);
        std::generate(exact.begin(), exact.end(), [this] { return double(random()) / 7e9; });
        for (size_t first = 0; first < 17; first++) {
            const size_t end = 5 * first;
            std::vector<float> rounded(exact.size(), -1);
            pmstsk_to_floats(&exact[first], &rounded[first], end - first);
            for (size_t i = 0; i < exact.size(); i++)
                CPPUNIT_ASSERT_EQUAL(i >= first && i < end ? float(exact[i]) : -1, rounded[i]);
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(LinkKernels);
