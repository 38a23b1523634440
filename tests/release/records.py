# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and reads the records of the releases, for the tests and for record.py."""
import csv
import dataclasses
import json
import os
import re
import wave
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from gnuradio import gr, pmstsk
from gnuradio.grc.core.platform import Cache, Platform

HERE = Path(__file__).resolve().parent
STOCK = Path(gr.prefix(), "share/gnuradio/grc/blocks")


def each(argument, pattern):
    """Runs a test on every recorded path that matches. A lost record fails, and is not skipped."""
    paths = sorted(HERE.glob(f"[0-9]*/{pattern}"))
    assert paths, f"no release holds {pattern}"
    return pytest.mark.parametrize(argument, paths, ids=lambda path: str(path.relative_to(HERE)))


def json_of(path):
    return json.loads(Path(path).read_text())


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def samples_of(path):
    with wave.open(str(path)) as recording:
        samples = np.frombuffer(recording.readframes(recording.getnframes()), "<i2")
        return samples.reshape(-1, recording.getnchannels()).T


def book_of(described):
    return described and pmstsk.codebook(described["spec"], described["levels"])


def plain(value):
    """As JSON holds it: bytes in hexadecimal, and an object as its fields or public attributes."""
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, bytes):
        return value.hex()
    if value is None or isinstance(value, (int, float, str)):
        return value
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    elif hasattr(value, "_fields"):
        names = value._fields
    elif isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    else:
        names = [name for name in dir(value)
                 if name[0] != "_" and not callable(getattr(value, name))]
    return {name: plain(getattr(value, name)) for name in names}


def assert_holds(value, stored, where="", **tolerance):
    """`value` has all that is in the plain data `stored`. It may have more keys or attributes."""
    if isinstance(stored, dict):
        items = {str(key): item for key, item in value.items()} if isinstance(value, dict) else None
        for key, expected in stored.items():
            found = getattr(value, key) if items is None else items[key]
            assert_holds(found, expected, f"{where}.{key}", **tolerance)
    elif isinstance(stored, list):
        assert len(value) == len(stored), where
        for index, (found, expected) in enumerate(zip(value, stored)):
            assert_holds(found, expected, f"{where}[{index}]", **tolerance)
    elif isinstance(stored, float):
        assert value == pytest.approx(stored, nan_ok=True, **{"rel": 1e-6, "abs": 0, **tolerance}
                                      ), where
    else:
        assert plain(value) == stored, where


def platform_for(block_ids):
    """GRC with our blocks and only these stock ones, which takes a fraction of grcc's time."""
    used = {"options", *block_ids}
    stock = [file for file in STOCK.glob("*.block.yml")
             if used & set(re.findall(r"^id: (\w+)", file.read_text(), re.M))]
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version(),
                        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()))
    platform._docstring_extractor = mock.Mock()
    with mock.patch.object(Cache, "load"), mock.patch.object(Cache, "save"):
        platform.build_library([*map(str, [*stock, *STOCK.glob("*.domain.yml")]),
                                *os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)])
    return platform
