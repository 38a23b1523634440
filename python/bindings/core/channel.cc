#include "glue.h"

#include <pmstsk/channel.h>
#include <pmstsk/room.h>

// Poses are rows of six numbers: the position, then the normal.
static_assert(sizeof(pmstsk_pose) == 6 * sizeof(double));

static const pmstsk_pose *as_poses(const array<double> &poses)
{
    require(poses.ndim() == 2 && poses.shape(1) == 6, "poses must have six columns");
    return reinterpret_cast<const pmstsk_pose *>(poses.data());
}

static array<double> room_grid(int count, double spacing, const std::array<double, 3> &centre)
{
    std::vector<pmstsk_pose> poses(count);
    pmstsk_room_grid(count, spacing, centre.data(), poses.data());
    return array<double>({count, 6}, reinterpret_cast<const double *>(poses.data()));
}

static array<double> room_gains(const array<double> &leds, const array<double> &photodiodes,
                                double semi_angle, double fov, double area)
{
    const pmstsk_optics optics{semi_angle, fov, area};
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    checked(pmstsk_room_gains, as_poses(leds), int(leds.shape(0)), as_poses(photodiodes),
            int(photodiodes.shape(0)), &optics, gains);
    return array<double>({photodiodes.shape(0), leds.shape(0)}, gains);
}

static void check_gains(const array<double> &channel)
{
    require(channel.ndim() == 2, "channel must be a matrix");
    checked(pmstsk_check_gains, channel.data(), int(channel.shape(0)), int(channel.shape(1)));
}

static double path_gain_db(const array<double> &channel)
{
    check_gains(channel);
    return pmstsk_path_gain_db(channel.data(), int(channel.shape(0)), int(channel.shape(1)));
}

// Streams in rows: (LEDs, samples) to (photodiodes, samples).
static array<float> run_channel(const array<double> &channel, const array<float> &light,
                                double snr_db, uint64_t seed)
{
    check_gains(channel);
    require(light.ndim() == 2 && light.shape(0) == channel.shape(1), "light needs a row an LED");
    const py::ssize_t photodiodes = channel.shape(0), leds = channel.shape(1);
    const py::ssize_t count = light.shape(1);
    const owned<pmstsk_channel, pmstsk_channel_destroy> core(
        checked(pmstsk_channel_create, channel.data(), int(photodiodes), int(leds), snr_db, seed));
    array<float> received({photodiodes, count});
    const float *in[PMSTSK_MAX_LEDS];
    float *out[PMSTSK_MAX_PHOTODIODES];
    for (py::ssize_t led = 0; led < leds; led++)
        in[led] = light.data() + led * count;
    for (py::ssize_t n = 0; n < photodiodes; n++)
        out[n] = received.mutable_data() + n * count;
    {
        const py::gil_scoped_release unlocked;
        pmstsk_channel_run(core.get(), in, out, count);
    }
    return received;
}

void bind_channel(py::module &module)
{
    module.attr("MIN_LEDS") = PMSTSK_MIN_LEDS;
    module.attr("MAX_LEDS") = PMSTSK_MAX_LEDS;
    module.attr("MAX_PHOTODIODES") = PMSTSK_MAX_PHOTODIODES;
    module.attr("MAX_LISTED_WORDS") = PMSTSK_MAX_LISTED_WORDS;
    module.def("room_grid", room_grid);
    module.def("room_gains", room_gains);
    module.def("check_gains", check_gains);
    module.def("path_gain_db", path_gain_db);
    module.def("noise_variance", pmstsk_noise_variance);
    module.def("run_channel", run_channel);
}
