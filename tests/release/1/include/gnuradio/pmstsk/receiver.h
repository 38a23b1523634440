/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_RECEIVER_H
#define GR_PMSTSK_RECEIVER_H
#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/receiver.h>
namespace gr::pmstsk
{
class GR_PMSTSK_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;
    static sptr make(const codebook &book, int samples_per_slot = 4, int photodiodes = 0);
    virtual int photodiodes() const = 0;
    virtual pmstsk_receiver_status status() const = 0;
};
}
#endif
