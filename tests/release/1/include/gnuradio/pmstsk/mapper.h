/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_MAPPER_H
#define GR_PMSTSK_MAPPER_H
#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
namespace gr::pmstsk
{
class GR_PMSTSK_API mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mapper>;
    static sptr make(const codebook &book);
};
}
#endif
