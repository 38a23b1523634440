/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_LED_DRIVER_H
#define GR_PMSTSK_LED_DRIVER_H
#include <gnuradio/pmstsk/api.h>
#include <pmstsk/drive.h>
#include <limits>
#include <vector>
namespace gr::pmstsk
{
struct drive_settings {
    double mean_power = 1, bias = 0, dimming = 1;
    double full_scale = std::numeric_limits<double>::infinity();
    std::vector<double> gains, predistortion;
    pmstsk_drive core() const
    {
        return {mean_power,
                bias,
                dimming,
                full_scale,
                gains.data(),
                gains.size(),
                predistortion.data(),
                predistortion.size()};
    }
};
class GR_PMSTSK_API led_driver
{
public:
    virtual ~led_driver() = default;
    virtual void set_drive(const drive_settings &drive) = 0;
    virtual pmstsk_drive_range drive_range() const = 0;
};
}
#endif
