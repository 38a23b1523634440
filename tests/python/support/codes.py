# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's codes through their C interface, and the LDPC codes as docs/fec.md specifies them."""
import ctypes
import re
from pathlib import Path

import numpy as np
from gnuradio.pmstsk import _core

PAGE = (Path(__file__).parents[3] / "docs/fec.md").read_text()
MATRICES = (Path(__file__).parents[2] / "data/ldpc-matrices.txt").read_text()
LDPC = ["ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"]

CORE = ctypes.CDLL(_core.__file__)
CORE.pmstsk_fec_find.restype = ctypes.c_void_p
CORE.pmstsk_fec_coded_bits.restype = ctypes.c_size_t


def found(code):
    return ctypes.c_void_p(CORE.pmstsk_fec_find(code.encode(), None))


def coded_bits(code, count):
    return CORE.pmstsk_fec_coded_bits(found(code), ctypes.c_size_t(count))


def encode(code, data):
    coded = np.empty(coded_bits(code, len(data)), np.uint8)
    CORE.pmstsk_fec_encode(found(code), data, ctypes.c_size_t(len(data)), coded.ctypes)
    return coded


def decode(code, llrs, count):
    llrs, data = np.ascontiguousarray(llrs, np.float32), np.empty(count, np.uint8)
    assert len(llrs) == coded_bits(code, count)
    CORE.pmstsk_fec_decode(found(code), llrs.ctypes, ctypes.c_size_t(count), data.ctypes, None)
    return data.tobytes()


def base_matrix(code, z):
    text = re.search(rf"{code}, Z = {z}\n([-\d \n]+)", MATRICES)[1]
    return [[None if entry == "-" else int(entry) for entry in line.split()]
            for line in text.strip().splitlines()]


def check_matrix(code, z):
    eye = np.eye(z, dtype=np.uint8)
    return np.block([[0 * eye if shift is None else np.roll(eye, shift, axis=1) for shift in row]
                     for row in base_matrix(code, z)])


def solve(matrix, sums):
    """Gauss-Jordan elimination modulo 2, with a column of `sums` for each right-hand side."""
    rows = np.packbits(np.hstack([matrix, sums]), axis=1)
    for at in range(len(rows)):
        ones = np.flatnonzero(rows[:, at // 8] & 128 >> at % 8)
        pivot = ones[ones >= at][0]
        rows[ones[ones != pivot]] ^= rows[pivot]
        rows[[at, pivot]] = rows[[pivot, at]]
    return np.unpackbits(rows, axis=1)[:, len(rows):len(rows) + sums.shape[1]]


def plan(code, count):
    """The codewords, their Z, and the columns of data in the base matrix."""
    columns = 24 - len(base_matrix(code, 27))
    words = -(-8 * count // (81 * columns))
    return words, next(z for z in (27, 54, 81) if words * columns * z >= 8 * count), columns


def encode_by_the_page(code, data):
    words, z, columns = plan(code, len(data))
    bits, checks = np.unpackbits(np.frombuffer(data, np.uint8)), check_matrix(code, z)
    messages = np.pad(bits, (0, words * columns * z - len(bits))).reshape(-1, words)
    parity = solve(checks[:, columns * z:], checks[:, :columns * z] @ messages % 2)
    return np.concatenate([bits, parity.ravel()])


def sum_product(code, llrs, passes=50):
    """Textbook layered belief propagation in float64, for words of 1,944 bits in rows."""
    beliefs, lanes = -np.array(llrs, float), np.arange(81)
    layers = [np.array([81 * column + (lanes + shift) % 81 for column, shift in enumerate(row)
                        if shift is not None]) for row in base_matrix(code, 81)]
    messages = [0] * len(layers)
    for _ in range(passes):
        for at, bits in enumerate(layers):
            told = beliefs[:, bits] - messages[at]
            soft = np.tanh(told / 2)
            others = soft.prod(axis=1, keepdims=True) / soft
            messages[at] = 2 * np.arctanh(others.clip(-1 + 1e-12, 1 - 1e-12))
            beliefs[:, bits] = told + messages[at]
    return beliefs < 0
