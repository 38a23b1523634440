// SPDX-License-Identifier: GPL-3.0-or-later
#include "large_buffers.h"
#include "link_tags.h"
#include "messages.h"
#include "status_port.h"
#include "stream_ports.h"

#include <gnuradio/pmstsk/synchroniser.h>

#include <mutex>

namespace gr::pmstsk
{

class synchroniser_impl : public synchroniser
{
public:
    using core_ptr = owned<pmstsk_synchroniser, pmstsk_synchroniser_destroy>;

    synchroniser_impl(const codebook &book, core_ptr core, int photodiodes, double samples_per_slot,
                      bool vector)
        : gr::block(stream_ports::name("synchroniser", vector, photodiodes, photodiodes),
                    stream_ports::signature(photodiodes, vector),
                    stream_ports::signature(photodiodes, vector)),
          d_book(book), d_core(std::move(core)), d_photodiodes(photodiodes),
          d_samples_per_slot(samples_per_slot), d_in(photodiodes, vector),
          d_out(photodiodes, vector), d_status_port(*this, d_logger, d_book, d_photodiodes)
    {
        set_relative_rate(1 / samples_per_slot);
        set_tag_propagation_policy(TPP_DONT);
        d_min_output_buffer.assign(d_out.ports(), large_buffers::samples / 2);
    }

    int photodiodes() const override { return d_photodiodes; }

    pmstsk_synchroniser_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        return *pmstsk_synchroniser_get_status(d_core.get());
    }

    bool check_topology(int, int outputs) override
    {
        d_buffers.ask(*this, outputs);
        return true;
    }

    // Item counts start from 0 in each run and after unlock(), where samples may have been lost.
    // Either way the timing must be acquired again.
    bool start() override
    {
        d_buffers.settle(*this, 1 / d_samples_per_slot);
        if (nitems_read(0) == 0) {
            const std::lock_guard lock(d_mutex);
            pmstsk_synchroniser_reset(d_core.get());
            d_drained = true;
            d_status_port.forget_samples();
        }
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool can_work = !d_drained || input_has_ended(*this, 1);
        std::fill(required.begin(), required.end(), can_work ? 0 : 1);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    try {
        const int offered = d_in.piece(*std::min_element(available.begin(), available.end()));
        room = d_out.piece(room);
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, offered, tag_keys().codebook);
        require_codebook(tags, d_book, "synchroniser");

        const bool ended = offered == 0 && input_has_ended(*this, 1);
        const auto streams = d_in.read(inputs, 0, d_drained ? offered : 0);
        size_t taken = 0, given = 0;
        bool new_lock = false;
        {
            const std::lock_guard lock(d_mutex);
            if (ended)
                pmstsk_synchroniser_end(d_core.get());
            else if (d_drained)
                taken = pmstsk_synchroniser_write(d_core.get(), streams.data(), offered);
            given = d_out.write(outputs, 0, room, [&](float *const *slots) {
                return pmstsk_synchroniser_read(d_core.get(), slots, room, &new_lock);
            });
        }
        d_status_port.record(streams.data(), taken);
        consume_each(static_cast<int>(taken));
        // Only this thread changes the core, so it reads without the lock.
        const auto &now = *pmstsk_synchroniser_get_status(d_core.get());
        d_drained = given == 0 || (given < size_t(room) && now.losses == d_losses);
        d_losses = now.losses;
        for (int port = 0; new_lock && port < d_out.ports(); port++)
            add_item_tag(port, nitems_written(port), pmt::mp("lock"),
                         pmt::from_uint64(now.lock_sample), alias_pmt());

        const bool over = ended && given == 0;
        d_status_port.report({now.state, now.locks}, over, [&] { return describe(now); });
        return over ? WORK_DONE : static_cast<int>(given);
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    pmt::pmt_t describe(const pmstsk_synchroniser_status &now) const
    {
        const pmt::pmt_t fields = make_fields({{"state", pmt::mp(now.state)},
                                               {"blocks", pmt::from_uint64(now.blocks)},
                                               {"locks", pmt::from_uint64(now.locks)},
                                               {"losses", pmt::from_uint64(now.losses)},
                                               {"clock_ppm", pmt::from_double(now.clock_ppm)}});
        const pmt::pmt_t block = pmt::init_f32vector(d_photodiodes * d_book.slots(), now.block);
        return now.blocks > 0 ? make_fields({{"block", block}}, fields) : fields;
    }

    const codebook d_book;
    const core_ptr d_core;
    large_buffers d_buffers;
    const int d_photodiodes;
    const double d_samples_per_slot;
    stream_ports d_in, d_out;
    mutable std::mutex d_mutex;

    bool d_drained = true; // the core can give no more without new samples
    uint64_t d_losses = 0;
    status_port d_status_port;
};

synchroniser::sptr synchroniser::make(const codebook &book, double samples_per_slot,
                                      int photodiodes, bool vector)
{
    photodiodes = photodiodes ? photodiodes : book.leds();
    synchroniser_impl::core_ptr core(
        checked(pmstsk_synchroniser_create, book.core(), photodiodes, samples_per_slot));
    return gnuradio::make_block_sptr<synchroniser_impl>(book, std::move(core), photodiodes,
                                                        samples_per_slot, vector);
}

} // namespace gr::pmstsk
