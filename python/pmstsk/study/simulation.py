# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rates by simulation."""

from contextlib import closing
from typing import Any, Iterable, Mapping, Optional

from .. import checks
from ..codes.book import CodebookLike
from ..modem.frames import DEFAULT_FRAME_BYTES, DEFAULT_SAMPLES_PER_SLOT
from ..modem.impairments import MEMORYLESS, simulated_impairments
from ..rooms.channel import ChannelLike
from .dispatch import open_workers
from .frames import FrameScenario
from .points import Point, run_points
from .rare import RareScenario
from .result import SimulationResult
from .scenario import Scenario


def _refuse_without_frames(impairments: Iterable[str]) -> None:
    for name in impairments:
        if name in ("gains", "order"):
            raise ValueError(f"the impairment {name} acts on the receiver's inputs; add "
                             "framed=True, or apply it to the rows of the channel")
        if name not in MEMORYLESS:
            raise ValueError(f"the impairment {name} has memory or depends on time, so it needs "
                             "the whole receiver; add framed=True. Without frames there are only "
                             + ", ".join(MEMORYLESS))


def make_scenario(
    book: CodebookLike,
    channel: ChannelLike,
    detector: str = "ml",
    known_weight: bool = False,
    seed: int = 0,
    rare: bool = False,
    *,
    code: Optional[str] = None,
    framed: bool = False,
    frame_bytes: Optional[int] = None,
    samples_per_slot: Optional[int] = None,
    impairments: Optional[Mapping[str, Any]] = None,
) -> Scenario:
    """The kind of scenario that `simulate` runs for these arguments."""
    impairments = simulated_impairments(impairments)
    if impairments and checks.flag("rare", rare):
        raise ValueError("rare finds its error regions for linear LEDs and thermal noise alone; "
                         "leave out rare, or the impairments")
    if not checks.flag("framed", framed):
        if samples_per_slot is not None:
            raise ValueError("samples_per_slot acts on the whole receiver; add framed=True")
        _refuse_without_frames(impairments)
        if code is None and frame_bytes is not None:
            raise ValueError("frame_bytes needs frames; add a code, which may be 'none'")
        if code is None:
            if checks.flag("rare", rare):
                return RareScenario(book, channel, detector, known_weight, seed)
            return Scenario(book, channel, detector, known_weight, seed, impairments)
    elif samples_per_slot is None:
        samples_per_slot = DEFAULT_SAMPLES_PER_SLOT
    if checks.flag("rare", rare):
        raise ValueError("rare needs each block decided by itself, but a frame's blocks are "
                         "decoded together; leave out rare, or the code and framed")
    if checks.detector(detector) != "ml" or checks.flag("known_weight", known_weight):
        raise ValueError("frames are always detected by ml, which takes no known weight; leave "
                         "out the detector and known_weight. With framed (--framed), it learns H "
                         "from each preamble")
    return FrameScenario(book, channel, seed, code,
                         DEFAULT_FRAME_BYTES if frame_bytes is None else frame_bytes,
                         samples_per_slot, impairments)


def sweep(
    book: CodebookLike,
    channel: ChannelLike,
    snrs_db: Iterable[float],
    detector: str = "ml",
    known_weight: bool = False,
    min_errors: int = 200,
    max_bits: int = 10**9,
    seed: int = 0,
    *,
    rare: bool = False,
    code: Optional[str] = None,
    framed: bool = False,
    frame_bytes: Optional[int] = None,
    samples_per_slot: Optional[int] = None,
    impairments: Optional[Mapping[str, Any]] = None,
    threads: Optional[int] = None,
    scheduler: Optional[str] = None,
) -> list[SimulationResult]:
    """What `simulate` gives at each of several SNRs, worked on side by side."""
    snrs_db = checks.items("snrs_db", snrs_db, "a list of numbers")
    scenario = make_scenario(book, channel, detector, known_weight, seed, rare, code=code,
                             framed=framed, frame_bytes=frame_bytes,
                             samples_per_slot=samples_per_slot, impairments=impairments)
    points = [Point(scenario, snr_db, min_errors, max_bits) for snr_db in snrs_db]
    with closing(open_workers(threads, scheduler)) as workers:
        run_points(points, workers)
    return [point.result() for point in points]


def simulate(
    book: CodebookLike,
    channel: ChannelLike,
    snr_db: float,
    detector: str = "ml",
    known_weight: bool = False,
    min_errors: int = 200,
    max_bits: int = 10**9,
    seed: int = 0,
    *,
    rare: bool = False,
    code: Optional[str] = None,
    framed: bool = False,
    frame_bytes: Optional[int] = None,
    samples_per_slot: Optional[int] = None,
    impairments: Optional[Mapping[str, Any]] = None,
    threads: Optional[int] = None,
    scheduler: Optional[str] = None,
) -> SimulationResult:
    """Sends batches of random blocks until `min_errors` bits are wrong or `max_bits` are sent.

    `snr_db` is the transmit SNR. `known_weight` tells the paper's blind detectors each block's
    weight, as the paper does and no real receiver can. The work is shared among `threads` (all
    cores by default), or among the workers of the Dask scheduler at "tcp://HOST:PORT"; neither
    changes the counts.

    `channel` is H, or (photodiodes, LEDs, taps) a slot apart. The detector then takes its timing
    and H from the strongest tap, and the others interfere.

    `impairments` is a dict of the arguments of that block. Every detector takes the four that have
    no memory, in this order: the LEDs' `threshold` and `saturation`, where the mean drive of all
    LEDs together is 1; `ambient` light at each photodiode, in the units of H; and `shot_noise`, a
    slot's variance for each unit of its light. `snr_db` sets the thermal noise alone. No detector
    is told of the LEDs' curve, and only "ml" has the ambient light's offset removed.

    `rare` draws the noise near errors and corrects for that, so that any rate down to 1e-300 is
    found as quickly. It ends when as sharp as 10 x `min_errors` independent errors, or at
    `max_bits`. It refuses detectors that learn, echoes, impairments, and codebooks of more than 13
    bits.

    With a `code`, one of FEC_CODES, payloads of `frame_bytes` (1,500) are coded and decoded as in a
    frame, with perfect timing and H. `framed` runs the whole transmitter and receiver instead, at
    `samples_per_slot` (4), through taps a sample apart and any `impairments` but gaps and seed. A
    code takes impairments only with `framed`. With either, `min_errors` counts bad frames.
    """
    return sweep(book, channel, [snr_db], detector, known_weight, min_errors, max_bits, seed,
                 rare=rare, code=code, framed=framed, frame_bytes=frame_bytes,
                 samples_per_slot=samples_per_slot, impairments=impairments, threads=threads,
                 scheduler=scheduler)[0]
