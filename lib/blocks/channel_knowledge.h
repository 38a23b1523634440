// SPDX-License-Identifier: GPL-3.0-or-later
// The channel state information for ml, zf and mmse: the user's settings, completed by tags.
#ifndef GR_PMSTSK_CHANNEL_KNOWLEDGE_H
#define GR_PMSTSK_CHANNEL_KNOWLEDGE_H

#include "link_tags.h"

#include <pmstsk/channel.h>
#include <spdlog/fmt/fmt.h>

namespace gr::pmstsk
{

struct given_channel {
    std::vector<double> gains; // row-major; empty if not given
    std::optional<double> mean_power;

    void check(int photodiodes, int leds) const
    {
        if (mean_power && !(*mean_power > 0 && *mean_power <= 1e30))
            throw std::invalid_argument(fmt::format(
                "mean_power is {:g}; it must be above 0 and at most 1e30", *mean_power));
        std::vector<double> scaled(gains);
        for (double &gain : scaled)
            gain *= mean_power.value_or(1);
        if (!scaled.empty())
            checked(pmstsk_check_gains, scaled.data(), photodiodes, leds);
    }

    // Whether this tag would change the channel that the detector is given.
    bool needs(const gr::tag_t &tag) const
    {
        return tag.key == tag_keys().channel ? gains.empty() : !mean_power;
    }
};

// Y = gains S + offsets + noise, for the codebook's light S at mean power 1.
struct effective_channel {
    std::vector<double> gains, offsets;

    effective_channel(const given_channel &given, const link_description &tags,
                      const std::string &detector, int photodiodes, int leds)
        : gains(given.gains), offsets(photodiodes)
    {
        for (int n = 0; given.gains.empty() && n < photodiodes; n++) {
            const std::vector<double> row = tags.row(n);
            if (int(row.size()) != leds)
                throw std::runtime_error(fmt::format(
                    "detector '{}' needs the channel, but was given none, and the samples of "
                    "photodiode {} do not carry the tags of one vlc_channel with {} LEDs (files, "
                    "devices, impairments, Skip Head and the synchroniser drop them); give the "
                    "decoder its channel, or use detector 'adaptive'",
                    detector, n + 1, leds));
            gains.insert(gains.end(), row.begin(), row.end());
        }

        const auto drive = given.mean_power ? std::nullopt : tags.drive();
        if (drive && (int(drive->scale.size()) != leds || int(drive->bias.size()) != leds))
            throw std::runtime_error("the modulator has " + std::to_string(drive->scale.size()) +
                                     " LEDs, but the decoder's codebook has " +
                                     std::to_string(leds) + "; give both the same codebook");
        for (int i = 0; i < photodiodes * leds; i++) {
            offsets[i / leds] += drive ? gains[i] * drive->bias[i % leds] : 0;
            gains[i] *= drive ? drive->scale[i % leds] : given.mean_power.value_or(1);
        }
    }
};

} // namespace gr::pmstsk

#endif
