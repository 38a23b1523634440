/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_IMPAIRMENTS_H
#define GR_PMSTSK_IMPAIRMENTS_H
#include <gnuradio/block.h>
#include <gnuradio/pmstsk/api.h>
#include <pmstsk/impairments.h>
namespace gr::pmstsk
{
class GR_PMSTSK_API impairments : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<impairments>;
    static sptr make(int channels,
                     const pmstsk_impairment_settings &settings = pmstsk_no_impairments());
    virtual void update(const pmstsk_impairment_settings &settings) = 0;
};
}
#endif
