// SPDX-License-Identifier: GPL-3.0-or-later
// The core's synchroniser on NumPy arrays.
#include "glue.h"

#include <pmstsk/synchroniser.h>

// A row of slots for each photodiode, how many are filled, the block and sample at which each lock
// starts, and whether it was ever ambiguous.
static py::tuple synchronise(const codebook &book, const array<float> &samples,
                             double samples_per_slot)
{
    require(samples.ndim() == 2, "samples must have a row for each photodiode");
    const int photodiodes = extent(samples, 0);
    const owned<pmstsk_synchroniser, pmstsk_synchroniser_destroy> core(
        checked(pmstsk_synchroniser_create, book.core(), photodiodes, samples_per_slot));
    const pmstsk_synchroniser_status &status = *pmstsk_synchroniser_get_status(core.get());

    // Slots can be a little shorter than stated, and a new lock can start a slot early.
    const size_t length = samples.shape(1);
    const size_t room = size_t(1.01 * double(length) / samples_per_slot) + book.slots();
    array<float> slots({size_t(photodiodes), room});
    float *const start = slots.mutable_data();
    std::vector<std::pair<size_t, uint64_t>> locks;
    size_t taken = 0, given = 0;
    bool ambiguous = false;
    {
        const py::gil_scoped_release unlocked;
        const float *in[PMSTSK_MAX_PHOTODIODES];
        float *out[PMSTSK_MAX_PHOTODIODES];
        for (bool ended = false;;) {
            for (int n = 0; n < photodiodes; n++) {
                in[n] = samples.data() + n * length + taken;
                out[n] = start + n * room + given;
            }
            bool new_lock = false;
            const size_t count = pmstsk_synchroniser_read(core.get(), out, room - given, &new_lock);
            if (new_lock)
                locks.emplace_back(given / book.slots(), status.lock_sample);
            ambiguous |= std::string_view(status.state) == "ambiguous";
            given += count;
            if (count > 0)
                continue;
            if (ended)
                break;
            taken += pmstsk_synchroniser_write(core.get(), in, length - taken);
            ended = taken == length;
            if (ended)
                pmstsk_synchroniser_end(core.get());
        }
    }
    return py::make_tuple(slots, given, locks, ambiguous);
}

void bind_synchroniser(py::module &module)
{
    module.def("synchronise", synchronise);
}
