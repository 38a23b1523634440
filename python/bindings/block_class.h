// The binding of a block, with the bases that GNU Radio's own bindings expect.
#ifndef PMSTSK_BLOCK_CLASS_H
#define PMSTSK_BLOCK_CLASS_H

#include "glue.h"

#include <gnuradio/block.h>

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

#endif
