/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_PACKETIZER_H
#define GR_PMSTSK_PACKETIZER_H
#include <gnuradio/block.h>
#include <gnuradio/pmstsk/api.h>
namespace gr::pmstsk
{
class GR_PMSTSK_API packetizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packetizer>;
    static sptr make(int frame_bytes = 1500);
};
}
#endif
