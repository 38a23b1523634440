# SPDX-License-Identifier: GPL-3.0-or-later
"""Shared by the tests of `open_capture`."""
import contextlib
import os
import threading

import numpy as np
from gnuradio import pmstsk


def noise(length, channels=4):
    """(length, channels) multiples of 1/128, which every sample type holds exactly."""
    return np.random.default_rng(length).integers(-127, 128, (length, channels)) / 128


def samples_of(capture, **options):
    chunks = list(capture.chunks(**options))
    assert all(chunk.dtype == np.float32 and len(chunk) == capture.channels for chunk in chunks)
    return np.concatenate(chunks, axis=1).T


def check(paths, expected, rate, **options):
    """Opens `paths`, which must hold `expected`, and gives the notes as one text."""
    capture = pmstsk.open_capture(paths, **options)
    np.testing.assert_allclose(samples_of(capture), expected, atol=1e-6)
    assert capture.length in (None, len(expected))
    assert capture.rate is None if rate is None else abs(capture.rate / rate - 1) < 1e-6
    return "\n".join(capture.notes)


@contextlib.contextmanager
def piped(content):
    """The path of a pipe that gives `content`."""
    reading, writing = os.pipe()

    def write():
        with contextlib.suppress(BrokenPipeError), open(writing, "wb") as pipe:
            pipe.write(content)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
