# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER tester block, which steps a running link through a list of SNRs.

When the SNR changes, the link's buffers still hold data that met the old noise. The tester is also
the source of the data, so it knows which bytes had not yet left it at that moment. It counts only
those, and it reads the counters for the last time before the next change.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Callable, Iterable

from gnuradio import analog, blocks, gr
from numpy.typing import ArrayLike

from ... import checks
from ...codebooks.book import CodebookLike, codebook
from ...sim.batch import Tally
from ...sim.counter import error_counter
from ...sim.result import SimulationResult

if TYPE_CHECKING:
    from .figures import CurvesFigure

_MOST_CURVES, _MOST_POINTS = 16, 1000
_SETTLING_BLOCKS = 8192  # for a detector that estimates the channel to follow a step
_ENDLESS = 2**62


def _with_batch(total: Tally, before: Tally, after: Tally) -> Tally:
    """Adds what was counted between two readings, as one batch of the method of batch means."""
    batch = Tally(after.bits - before.bits, after.errors - before.errors,
                  after.block_errors - before.block_errors,
                  after.squared_errors - before.squared_errors)
    return total.plus(batch) if batch.bits else total


class ber_tester(gr.hier_block2):
    """Sends random bytes, and measures a BER curve for each input on which they come back.

    There is an input of packed bytes for each of the `labels`. The tester calls `set_snr_db` with
    each of `snr_db`, from the lowest up. It moves on when every curve has `min_errors` bit errors
    or `max_bits` bits. It ends the flowgraph after the last SNR, or after one with no errors.

    The widget calls `poll`. A program that has no window must call it, many times a second.
    """

    def __init__(self, book: CodebookLike, set_snr_db: Callable[[float], object],
                 snr_db: ArrayLike, labels: Iterable[str], min_errors: int = 200,
                 max_bits: int = 10**7) -> None:
        self._book = codebook(book)
        if not callable(set_snr_db):
            raise checks.wrong_type("set_snr_db", set_snr_db, "a function that sets the link's "
                                    "SNR; in GRC, add a MIMO VLC Channel")
        self._set_snr_db = set_snr_db
        self.snr_db = sorted(set(checks.number_list("snr_db", snr_db)))
        if not 1 <= len(self.snr_db) <= _MOST_POINTS or not all(
                abs(each) <= 300 for each in self.snr_db):
            raise checks.refuse("snr_db", snr_db, f"1 to {_MOST_POINTS} SNRs within ±300 dB")
        self.labels = [checks.text("labels", label)
                       for label in checks.items("labels", labels, "a list of names")]
        count = checks.integer("the number of labels", len(self.labels), 1, _MOST_CURVES)
        self._min_errors = checks.count("min_errors", min_errors, 1, _ENDLESS)
        self._max_bits = checks.count("max_bits", max_bits, 1, _ENDLESS)
        super().__init__("pmstsk_ber_tester", gr.io_signature(count, count, 1),
                         gr.io_signature(1, 1, 1))

        self._source = analog.random_uniform_source_b(0, 256, 1)
        self._head = blocks.head(1, _ENDLESS)
        self._counters = [error_counter(self._book, None, _ENDLESS) for _ in self.labels]
        self.connect(self._source, self._head, self)
        for port, counter in enumerate(self._counters):
            self.connect(self._head, (counter, 0))
            self.connect((self, port), (counter, 1))

        self._points: list[list[Tally]] = []  # for each SNR so far, a tally of each curve
        self._readings = [Tally()] * count
        self._first_bit = _ENDLESS  # of those that count at this SNR
        self._figure: CurvesFigure | None = None
        self.finished = False

    def poll(self) -> bool:
        """Reads the counters, and steps the SNR if that is due. Returns whether data has come."""
        earlier = self._readings
        self._readings = [Tally(*counter._tally()[0]) for counter in self._counters]
        if self.finished or self._readings == earlier:
            return False
        if not self._points:
            self._next_point()
        elif any(new.bits < old.bits or new.errors < old.errors
                 for old, new in zip(earlier, self._readings)):
            self._set_point()  # the flowgraph was started again, and its counters with it
        else:
            self._points[-1] = [
                _with_batch(total, old, new) if old.bits >= self._first_bit else total
                for total, old, new in zip(self._points[-1], earlier, self._readings)]
            if all(total.errors >= self._min_errors or total.bits >= self._max_bits
                   for total in self._points[-1]):
                self._next_point()
        return True

    def _next_point(self) -> None:
        is_clean = self._points and not any(total.errors for total in self._points[-1])
        if is_clean or len(self._points) == len(self.snr_db):
            self.finished = True
            self._head.set_length(0)
        else:
            self._points.append([Tally()] * len(self.labels))
            self._set_point()

    def _set_point(self) -> None:
        self._set_snr_db(self.snr_db[len(self._points) - 1])
        self._first_bit = 8 * self._head.nitems_written(0) + _SETTLING_BLOCKS * self._book.bits

    def results(self) -> list[list[SimulationResult]]:
        """For each input, its points so far. The last one may still be growing."""
        return [[SimulationResult(snr_db, point[curve], self._book.bits)
                 for snr_db, point in zip(self.snr_db, self._points) if point[curve].bits]
                for curve in range(len(self.labels))]

    def qwidget(self) -> CurvesFigure:
        """The widget, to add to a layout. Call it in Qt's thread."""
        from .figures import CurvesFigure

        if self._figure is None:
            self._figure = CurvesFigure(self)
        return self._figure
