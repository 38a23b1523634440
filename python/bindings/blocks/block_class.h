// SPDX-License-Identifier: GPL-3.0-or-later
// The binding of a block, with the bases that GNU Radio's own bindings expect.
#ifndef PMSTSK_BLOCK_CLASS_H
#define PMSTSK_BLOCK_CLASS_H

#include "drive.h"

#include <gnuradio/block.h>

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
void bind_drive(py::module &module)
{
    module.def("set_drive", [](Block &block, const py::object &drive) {
        const auto settings = drive_of(drive);
        const py::gil_scoped_release unlocked;
        block.set_drive(settings);
        const pmstsk_drive_range range = block.drive_range();
        return std::pair(range.peak, range.mean);
    });
}

#endif
