// SPDX-License-Identifier: GPL-3.0-or-later
// The code conv-1/2, from LLRs to bytes.
#include "race.h"
extern "C" {
#include "fec/code.h"
#include "fec/trellis.h"
}

#include <pmstsk/fec.h>

#include <volk/volk_alloc.hh>

#include <cmath>
#include <cstring>
#include <random>

namespace
{

using bytes = std::vector<uint8_t>;

const pmstsk_fec *code()
{
    return pmstsk_fec_find("conv-1/2", nullptr);
}

// Random bytes, coded and sent as +1 and -1 through Gaussian noise. If `unequal`, three bits in
// five have a quarter of the amplitude, as some bits of a label are weaker than others.
struct reception {
    reception(size_t count, double snr_db, bool unequal, std::mt19937 &random)
        : sent(count), llrs(pmstsk_fec_coded_bits(code(), count))
    {
        std::generate(sent.begin(), sent.end(), [&] { return uint8_t(random()); });
        bytes coded(llrs.size());
        pmstsk_fec_encode(code(), sent.data(), count, coded.data());
        std::normal_distribution<float> noise(0, float(std::pow(10, -snr_db / 20)));
        for (size_t i = 0; i < llrs.size(); i++) {
            const float amplitude = unequal && random() % 5 < 3 ? 0.25F : 1;
            llrs[i] = amplitude * ((coded[i] ? amplitude : -amplitude) + noise(random));
        }
    }

    bytes sent;
    volk::vector<float> llrs;
};

class our_decoder
{
public:
    our_decoder(size_t count, simd_path path)
        : found(count), d_path(path), d_workspace(d_code->workspace(d_code, count))
    {
    }

    void decode(const float *llrs)
    {
        const fec_decoding job = {d_path, llrs, found.size(), d_workspace.data(), found.data()};
        d_code->decode(d_code, &job);
    }

    bytes found;

private:
    const pmstsk_fec *d_code = code();
    simd_path d_path;
    volk::vector<uint8_t> d_workspace;
};

// VOLK has the recursion alone, on unsigned bytes. `scale` takes an LLR to those.
class volk_decoder
{
public:
    volk_decoder(size_t count, float scale)
        : found(count), d_scale(scale), d_steps(8 * count + CODE_MEMORY), d_symbols(2 * d_steps),
          d_choices(d_steps)
    {
        for (int state = 0; state < CODE_STATES / 2; state++) {
            d_branches[state] = __builtin_parity(2 * state & CODE_FIRST) ? 255 : 0;
            d_branches[CODE_STATES / 2 + state] =
                __builtin_parity(2 * state & CODE_SECOND) ? 255 : 0;
        }
    }

    void decode(const float *llrs)
    {
        volk_32f_s32f_convert_8i(reinterpret_cast<int8_t *>(d_symbols.data()), llrs, d_scale,
                                 d_symbols.size());
        for (uint8_t &symbol : d_symbols)
            symbol ^= 128;
        std::fill(d_metrics.begin(), d_metrics.end(), 63);
        d_metrics[0] = 0;
        std::fill(d_choices.begin(), d_choices.end(), 0);
        volk_8u_x4_conv_k7_r2_8u(&d_metrics[CODE_STATES], d_metrics.data(), d_symbols.data(),
                                 reinterpret_cast<uint8_t *>(d_choices.data()),
                                 d_steps - CODE_MEMORY, CODE_MEMORY, d_branches.data());
        const uint64_t *choices = &d_choices[CODE_MEMORY];
        unsigned recent = 0; // eight bits; the state is the top six
        for (size_t byte = found.size(); byte-- > 0;) {
            for (int bit = 7; bit >= 0; bit--)
                recent = recent >> 1 | (choices[8 * byte + bit] >> (recent >> 2) & 1) << 7;
            found[byte] = uint8_t(recent);
        }
    }

    bytes found;

private:
    float d_scale;
    size_t d_steps;
    volk::vector<uint8_t> d_symbols, d_branches = volk::vector<uint8_t>(CODE_STATES),
                                     d_metrics = volk::vector<uint8_t>(2 * CODE_STATES);
    volk::vector<uint64_t> d_choices;
};

constexpr size_t header_bytes = 8, body_bytes = 1504;

size_t bit_errors(const bytes &sent, const bytes &found)
{
    size_t errors = 0;
    for (size_t i = 0; i < sent.size(); i++)
        errors += __builtin_popcount(sent[i] ^ found[i]);
    return errors;
}

} // namespace

void race_viterbi(const race_settings &settings)
{
    std::mt19937 random(settings.seed);
    for (const size_t count : {header_bytes, body_bytes}) {
        const reception frame(count, 7, false, random);
        our_decoder ours(count, settings.path);
        volk_decoder theirs(count, 32);
        race(
            settings,
            {"Viterbi decoding of " + std::to_string(count) + " bytes",
             "`volk_8u_x4_conv_k7_r2_8u`", "bit", 8 * count},
            [&] { ours.decode(frame.llrs.data()); }, [&] { theirs.decode(frame.llrs.data()); },
            [&] { return ours.found == frame.sent && theirs.found == frame.sent; });
    }
}

// VOLK's result depends on the scale of its input, so it gets the best of several.
void compare_error_rates(const race_settings &settings)
{
    constexpr int frames = 400;
    std::mt19937 random(settings.seed);
    for (const auto &[snr_db, unequal] : {std::pair(3, false), {10, true}}) {
        our_decoder ours(body_bytes, settings.path);
        std::vector<volk_decoder> theirs;
        for (const float scale :
             {16.0F, 24.0F, 32.0F, 48.0F, 64.0F, 96.0F, 128.0F, 192.0F, 256.0F, 384.0F})
            theirs.emplace_back(body_bytes, scale);
        size_t our_errors = 0;
        std::vector<size_t> their_errors(theirs.size());
        for (int trial = 0; trial < frames; trial++) {
            const reception frame(body_bytes, snr_db, unequal, random);
            ours.decode(frame.llrs.data());
            our_errors += bit_errors(frame.sent, ours.found);
            for (size_t i = 0; i < theirs.size(); i++) {
                theirs[i].decode(frame.llrs.data());
                their_errors[i] += bit_errors(frame.sent, theirs[i].found);
            }
        }
        std::cout << "Viterbi decoding of " << (unequal ? "unequal" : "equal") << " bits at "
                  << snr_db << " dB: of " << frames * 8 * body_bytes << " bits, ours gets "
                  << our_errors << " wrong and VOLK's "
                  << *std::min_element(their_errors.begin(), their_errors.end()) << ".\n";
    }
}
