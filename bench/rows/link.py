# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/link.md. They count errors, not time, so the machine need not be idle."""
from __future__ import annotations

import importlib
import sys
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator

import numpy as np
from gnuradio import pmstsk

from harness import Result

sys.path.append(str(Path(__file__).parents[2] / "tests" / "python"))
links, spoil = importlib.import_module("links"), importlib.import_module("spoil")
Link, H02, BLOCKED = links.Link, links.H02, links.BLOCKED

ROOMS = {"H0.2": H02, "blocked H0.6": BLOCKED}
MARGIN_DB = 6
Line = tuple[str, ...]


def loss(name: str, cases: Iterable[Any], goal: float | None = None, frames: int = 100) -> Line:
    losses = [link.loss_db(frames, 0.7 * (goal or 1.4)) for link in cases]
    span = " to ".join(dict.fromkeys(f"{value:.1f}" for value in (min(losses), max(losses))))
    verdict = "" if goal is None else f"{goal:g} dB" + ("" if max(losses) <= goal else ", missed")
    return name, f"{span} dB", verdict


def arrivals(name: str, cases: Iterable[Any], goal: float | None = 0.95, frames: int = 100,
             margin_db: float = MARGIN_DB, at_once: int | None = None) -> Line:
    fewest = min(link.run(link.ideal_snr() + margin_db, frames, at_once).arrived for link in cases)
    verdict = "" if goal is None else f"{goal:.0%}".replace("%", " %")
    return (name, f"{fewest} of {frames} arrive",
            verdict + (", missed" if goal and fewest < goal * frames else ""))


def plain() -> Iterator[Line]:
    for name, room in ROOMS.items():
        yield loss(f"AC coupling at 1 % of the slot rate, {name}",
                   [Link(room=room, ac_corner=0.01)])
    yield loss("The same, with an ADC that does not alias", [Link(ac_corner=0.01, aliases=False)])
    yield loss("Every fault at once", [Link(**spoil.everything(BLOCKED))])
    yield arrivals("FEC, AC coupling, 4.5 dB below uncoded ideal ML",
                   [Link(fec=True, ac_corner=0.01)], None, margin_db=-4.5)


def schemes() -> Iterator[Line]:
    books = ("ook", 2), ("manchester", 1), ("smp", 2), ("gsm:4:2", 1), ("sm", 1), ("rc", 4)
    yield loss("`ook`, `manchester`, `smp`, `gsm:4:2`, `sm`, `rc` at M = 4; AC coupling at 0.1 %",
               [Link(*book, ac_corner=0.001) for book in books])


def slow() -> Iterator[Line]:
    for bandwidth in 0.5, 0.25, 0.1:
        yield loss(f"LEDs with a bandwidth of {bandwidth} of the slot rate",
                   [links.SlowLeds(bandwidth=bandwidth)])


def echo() -> Iterator[Line]:
    for share, goal in (0.3, 2), (0.5, 3):
        cases = [links.echo(share, slots, room) for room in ROOMS.values()
                 for slots in (3, 4, 5.5, 8, 11.25, 16)]
        yield loss(f"An echo of {100 * share:.0f} %, 3 to 16 slots late, both rooms",
                   [*cases, links.echo(share, 6, turned=True)], goal)


def lamps() -> Iterator[Line]:
    yield arrivals("A PWM lamp at 1,013 Hz and 10 × our light, 96 kS/s and 1 MS/s, both rooms",
                   [Link(room=room, pwm=10, sample_rate=rate) for room in ROOMS.values()
                    for rate in (96e3, 1e6)])
    yield arrivals("A tone of our mean light at 0.17 of the slot rate, both rooms",
                   map(links.tone, ROOMS.values()))
    aside = pmstsk.channel_matrix(0.6, fov=90, offset=(0.2, 0.1))
    yield loss("That lamp at 96 kS/s, or that tone, 22 cm off the centre of H0.6",
               [Link(room=aside, pwm=10, sample_rate=96e3), links.tone(aside)], frames=40)


def neighbour() -> Iterator[Line]:
    def arrived(busy: bool) -> int:
        cases = [links.Neighbour(offset, busy) for offset in ((0.5, 0.2), (0.8, 0), (0.7, 0.7))]
        return sum(link.run(link.ideal_snr() + MARGIN_DB, 50).arrived for link in cases)

    idle, busy = arrived(False), arrived(True)
    yield ("A second transmitter at 5 % of our light, from three places, H0.2",
           f"{busy} of 150 arrive; {idle} while it idles",
           "as many" + ("" if busy >= idle else ", missed"))


def sizes() -> Iterator[Line]:
    array = links.array_of(32)
    yield loss("32 samples a slot", [Link(samples_per_slot=32)], 1.2)
    yield loss("32 photodiodes", [Link(room=array)], 1.2)
    yield loss("32 photodiodes at 16 samples a slot", [Link(room=array, samples_per_slot=16)], 1.2)


def levels() -> Iterator[Line]:
    yield loss("`cb1` at M = 4, H0.2", [Link("cb1", 4, H02)], 1.5, 200)
    yield loss("`multi:4` at M = 16, H0.2, an ADC that does not alias",
               [Link("multi:4", 16, H02, aliases=False)], 1.5, 400)
    yield loss("The same with an ADC that aliases, and one clock",
               [Link("multi:4", 16, H02, clock_ppm=0)], frames=400)
    yield loss("`perm:2`, two LEDs and photodiodes of H0.2", [Link("perm:2", 1, H02[:2, :2])], 1.5)


def simulated_snr(link: Any) -> float:
    """To 1 dB, where ML has a BER of 1e-4; for codebooks with too many pairs to bound."""
    return next(snr_db for snr_db in range(70, -20, -1) if pmstsk.simulate(
        link.book, link.room, snr_db, min_errors=40, max_bits=400_000, threads=1).ber > 1e-4) + 0.5


def clock() -> Iterator[Line]:
    books = [(spec, None) for spec in ("mixed32", "cb1", "cb2", "double8", "perm:2", "perm:3",
                                       "perm:6", "perm:8", "perm:12", "perm:16", "multi:8", "ook",
                                       "manchester", "smp", "gsm:4:2", "sm:16")]
    arrived = []
    for spec, most in [*books, ("perm:2", 4), ("rc", 4), ("cb1", 4), ("multi:4", 16)]:
        room = np.eye(pmstsk.codebook(spec, most).leds) + 0.1
        cases = [Link(spec, most, room, clock_ppm=ppm, aliases=False) for ppm in (-1000, 1000)]
        snr_db = simulated_snr(cases[0]) + MARGIN_DB
        arrived.append(sum(link.run(snr_db, 10, at_once=1).arrived for link in cases))
    yield (f"±1,000 ppm, first frames, {len(arrived)} codebooks to `perm:16` and M = 16; "
           "H = I + 0.1, no aliasing",
           f"{sum(arrived)} of {20 * len(arrived)} arrive; {min(arrived)} of 20 at worst",
           "95 %" + ("" if min(arrived) >= 19 else ", missed"))


def moving() -> Iterator[Line]:
    yield arrivals("M = 4, moving 10 cm during each frame, H0.2 and H0.6",
                   map(links.walk, (0.2, 0.6)), at_once=1)


def bodies() -> Iterator[Line]:
    after = {"base": "manchester"}
    yield loss("A body after `manchester`, AC coupling at 1 %, both rooms",
               [Link(room=room, ac_corner=0.01, **after) for room in ROOMS.values()])
    yield loss("A body after `manchester`, an echo of 30 %, 8 slots late, both rooms",
               [links.echo(0.3, 8, room, **after) for room in ROOMS.values()])
    yield loss("A body at M = 4 after `manchester`", [Link(levels=4, **after)])


def flicker() -> Iterator[Line]:
    for most in 1, 2, 4, 16:
        book, cells = pmstsk.codebook("mixed32", most), []
        for rate in 250_000, 48_000, 12_000:
            lights = [links.second_of_light(book, *traffic, rate) for traffic in links.TRAFFIC]
            cells += [max(links.strongest_line(light, rate, below) for light in lights)
                      for below in (3000, 120)]
        yield str(most), *(f"{100 * share:.2g} %" for share in cells)


PARTS: dict[str, Callable[[], Iterator[Line]]] = {part.__name__: part for part in (
    plain, schemes, slow, echo, lamps, neighbour, sizes, levels, clock, moving, bodies, flicker)}


def table(heading: Line, lines: Iterable[Line]) -> str:
    rule = ("---",) * len(heading)
    return "\n".join(f"| {' | '.join(line)} |" for line in (heading, rule, *lines))


def rows(*parts: str) -> Iterator[Result]:
    chosen = [PARTS[part] for part in parts or PARTS]
    if lines := [line for part in chosen if part is not flicker for line in part()]:
        yield table(("Condition", "Loss, or frames", "Goal"), lines)
        yield "Every payload that passed its CRC was compared with the one sent, and was right."
    if flicker in chosen:
        yield table(("M", "1 MS/s, below 3 kHz", "below 120 Hz", "192 kS/s, below 3 kHz",
                     "below 120 Hz", "48 kS/s, below 3 kHz", "below 120 Hz"), flicker())
