// SPDX-License-Identifier: GPL-3.0-or-later
// Makes every block of release 1 and calls every virtual method. No two methods of a block give
// the same answer, so a change in their order shows.
#include <gnuradio/pmstsk/impairments.h>
#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/mapper.h>
#include <gnuradio/pmstsk/packetizer.h>
#include <gnuradio/pmstsk/receiver.h>
#include <gnuradio/pmstsk/soft_decoder.h>
#include <gnuradio/pmstsk/transmitter.h>
#include <gnuradio/pmstsk/vlc_channel.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>

using namespace gr::pmstsk;

static void check(bool holds, const char *text)
{
    if (!holds) {
        std::fprintf(stderr, "not as in release 1: %s\n", text);
        std::exit(1);
    }
}
#define CHECK(condition) check(condition, #condition)

// What a setter says of a bad value tells which one was reached.
template <typename Call>
static bool refuses(const char *word, Call call)
{
    try {
        call();
    } catch (const std::invalid_argument &error) {
        return std::string(error.what()).find(word) != std::string::npos;
    }
    return false;
}

static matrix diagonal(double gain)
{
    return {{gain, 0, 0, 0}, {0, gain, 0, 0}, {0, 0, gain, 0}, {0, 0, 0, gain}};
}

static void check_driver(led_driver &driver)
{
    CHECK(driver.drive_range().mean == 0.25);
    drive_settings drive;
    drive.mean_power = 2;
    drive.gains = {1, 1, 1, 1};
    driver.set_drive(drive);
    CHECK(driver.drive_range().peak == 2);
}

static void check_transmitter(const codebook &book)
{
    auto [samples, fec, drive, idle, lead, tail, queue] = transmitter_options();
    CHECK(samples == 4 && !fec && idle && lead == 256 && tail == 256 && queue == 256);
    auto [power, bias, dimming, full_scale, gains, predistortion] = drive;
    CHECK(power == 1 && bias == 0 && dimming == 1 && std::isinf(full_scale));
    CHECK(gains.empty() && predistortion.empty() && drive.core().mean_power == 1);
    CHECK(transmitter::make(book)->queue_frames() == 256);

    const auto block = transmitter::make(book, {2, true, {}, false, 0, 0, 3});
    check_driver(*block);
    CHECK(block->fec());
    block->set_fec(false);
    CHECK(!block->fec());
    const std::chrono::seconds now(0);
    for (size_t frames = 1; frames <= 3; frames++) {
        CHECK(block->send({1, 2}, now) == transmitter::outcome::queued);
        CHECK(block->queued() == frames && block->queue_frames() == 3);
    }
    CHECK(block->send({1, 2}, now) == transmitter::outcome::timed_out);
    CHECK(block->frames_sent() == 0 && block->frames_dropped() == 0);
    // The two counts differ only once a frame has been sent, so compare their places instead.
    const auto place = [](auto method) {
        uintptr_t offset = 0;
        std::memcpy(&offset, &method, sizeof offset);
        return offset;
    };
    CHECK(place(&transmitter::frames_sent) < place(&transmitter::frames_dropped));
    block->finish();
    CHECK(block->send({1, 2}, now) == transmitter::outcome::closed);
}

static void check_channel()
{
    const auto block = vlc_channel::make(diagonal(1), 10);
    CHECK(block->mean_power() == 1 && block->snr_db() == 10);
    block->set_channel(diagonal(0.1));
    block->set_snr_db(30);
    block->set_mean_power(2);
    CHECK(block->channel() == diagonal(0.1) && block->snr_db() == 30 && block->mean_power() == 2);
    CHECK(std::abs(block->received_snr_db() - (30 + 20 * std::log10(0.1 / 4))) < 1e-9);
    CHECK(vlc_channel::make(diagonal(1), 10, 7, 3)->mean_power() == 3);
}

static void check_decoder(const codebook &book)
{
    CHECK(soft_decoder::make(book)->status().learns);
    CHECK(soft_decoder::make(book)->output_signature()->sizeof_stream_item(0) == 1);
    const auto block = soft_decoder::make(book, "ml", diagonal(1), "llr", 0.5, 4, 1);
    CHECK(block->photodiodes() == 4 && !block->status().learns);
    CHECK(refuses("channel", [&] { block->set_channel({{1}}); }));
    CHECK(refuses("power", [&] { block->set_mean_power(-1); }));
    CHECK(refuses("variance", [&] { block->set_noise_variance(-1); }));
}

int main()
{
    const codebook book("cb1"), listed(std::vector<std::string>{"123", "231"}, 4);
    CHECK(book.leds() == 4 && book.slots() == 4 && book.levels() == 1 && book.size() == 8);
    CHECK(listed.for_streams().bits() == 3 && pmstsk_codebook_leds(listed.core()) == 3);
    const owned<pmstsk_codebook, pmstsk_codebook_destroy> core(
        checked(pmstsk_codebook_create, "cb2", 1));
    CHECK(core && flatten({{1, 2}}, 1, 2).back() == 2 && column_count(diagonal(1)) == 4);

    CHECK(mapper::make(book)->output_signature()->sizeof_stream_item(0) == 16);
    CHECK(packetizer::make()->has_msg_port(pmt::intern("pdus")) && packetizer::make(100));

    const auto modulator = intensity_modulator::make(book);
    CHECK(modulator->mean_power() == 1 && modulator->interpolation() == 4);
    check_driver(*modulator);
    modulator->set_mean_power(3);
    CHECK(modulator->mean_power() == 3);
    CHECK(intensity_modulator::make(book, 2, 3)->interpolation() == 12);

    auto settings = pmstsk_no_impairments();
    const auto faults = impairments::make(4);
    faults->update(settings);
    settings.bandwidth = -1;
    CHECK(refuses("bandwidth", [&] { faults->update(settings); }));

    CHECK(receiver::make(book)->photodiodes() == 4 && !receiver::make(book)->status().locked);
    CHECK(receiver::make(book, 2, 6)->photodiodes() == 6);

    check_transmitter(book);
    check_channel();
    check_decoder(book);
}
