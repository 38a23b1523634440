# SPDX-License-Identifier: GPL-3.0-or-later
"""Earlier releases' names for the classes that users may have pickled, and for their modules."""
import sys
from collections import namedtuple
from types import ModuleType

from . import modem
from .blocks.net import station
from .codebooks import book
from .io import photometry
from .modem import detection, frames
from .sim import SimulationResult, result
from .sim.coverage import designer

# Release 2 had a tally and a result of its own for frames, and for importance sampling.
FrameTally = namedtuple(
    "FrameTally", "bits errors frames frame_errors lost_frames squared_errors worst batches")
RareTally = namedtuple("RareTally", "bits errors block_errors erasures overruns blocks score "
                                    "squared_score scale batches")


def register_old_modules() -> None:
    results = ModuleType("results")
    vars(results).update(FrameTally=FrameTally, FrameResult=SimulationResult,
                         RareTally=RareTally, RareResult=SimulationResult)
    old = {"book": book, "detection": detection, "link": modem, "link.arrays": frames,
           "codes.book": book, "files.photometry": photometry, "net.station": station,
           "planning.designer": designer, "study.result": result, "study.frames": results,
           "study.rare": results}
    sys.modules.update({f"{__package__}.{name}": module for name, module in old.items()})
