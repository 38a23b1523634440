# SPDX-License-Identifier: GPL-3.0-or-later
"""Oversized files, and files that lie about their size, are refused within a cap on resources."""

import io
import json
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest

from capture_files import mat_bytes

MEBIBYTE = 2**20

# Each file gets 400 MiB beyond what Python has mapped already; the CPU cap only catches a hang.
# The memory cap ends with the reading: at exit, each of GNU Radio's idle threads maps 64 MiB.
CAPPED_READER = """
import json, resource, sys
from gnuradio.pmstsk import read_channel, read_codebook
with open("/proc/self/statm") as statm:
    cap = int(statm.read().split()[0]) * resource.getpagesize() + 400 * 2**20
uncapped = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (cap, uncapped[1]))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
def refusal(reader, path):
    try:
        reader(path)
    except ValueError as error:
        return str(error)
refusals = [[refusal(read_channel, p), refusal(read_codebook, p)] for p in sys.argv[1:]]
resource.setrlimit(resource.RLIMIT_AS, uncapped)
print(json.dumps(refusals))
"""


def small_mat():
    return mat_bytes({"H": np.ones((2, 2))})


def mat_bomb():
    """A megabyte that unpacks to a gibibyte."""
    plain = small_mat()
    packer = zlib.compressobj()
    packed = packer.compress(plain[128:]) + packer.flush(zlib.Z_FULL_FLUSH)
    packed += 1024 * (packer.compress(bytes(MEBIBYTE)) + packer.flush(zlib.Z_FULL_FLUSH))
    return plain[:128] + struct.pack("<II", 15, len(packed)) + packed


def large_mat():
    return mat_bytes({"H": np.zeros((17, MEBIBYTE), np.uint8)}, do_compression=True)


def lying_npy():
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue() + bytes(32)


FILES = {
    "too large": (lambda: b"1" * (16 * MEBIBYTE + 1), "limit of 16 MiB"),
    "one long row": (lambda: b"12 " * (5 * MEBIBYTE), "limit"),
    "countless comments": (lambda: b"#\n" * (8 * MEBIBYTE), "limit of 300000 lines"),
    "mat bomb": (mat_bomb, "damaged"),
    "large mat": (large_mat, "unpacks to more than the limit of 16 MiB"),
    "lying mat": (
        lambda: small_mat().replace(struct.pack("<ii", 2, 2), struct.pack("<ii", 10**9, 10**9)),
        "damaged",
    ),
    "lying npy": (lying_npy, "header promises"),
    "lying npy header length": (lambda: b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "damaged"),
    "lying Octave": (
        lambda: b"# name: H\n# type: diagonal matrix\n# rows: 999999999\n# columns: 1\n1\n",
        "past the limits",
    ),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    paths = [folder / f"{index}.dat" for index in range(len(FILES))]
    for path, (content, _) in zip(paths, FILES.values()):
        path.write_bytes(content())
    output = subprocess.check_output([sys.executable, "-c", CAPPED_READER, *paths])
    for path in paths:
        path.unlink()
    return dict(zip(FILES, json.loads(output)))


@pytest.mark.parametrize("name", FILES)
def test_both_readers_refuse_within_the_cap(refusals, name):
    for message in refusals[name]:
        assert FILES[name][1] in message.partition(".dat'")[2]
