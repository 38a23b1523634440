# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled reader and writer of rows agree with Python's float() and %g."""
import numpy as np
import pytest
from gnuradio.pmstsk import _core

SPECIAL = [0.0, -0.0, 0.0, np.inf, -np.inf, np.nan, -np.nan, 5e-324, -1.7976931348623157e308, 1e-5,
           9.9999995e-5, 9999999.5, 1e7, 0.5, 0.5, 1234567.5, 1234568.5]


def hard_values():
    random = np.random.default_rng(1)
    any_bits = random.integers(0, 2**64, 3000, np.uint64).view(np.float64)
    held = np.repeat(random.normal(size=1000).astype(np.float32), random.integers(1, 4, 1000))
    return np.concatenate([SPECIAL, any_bits[np.isfinite(any_bits)], held])


def test_rows_are_written_as_printf_writes_them():
    values = hard_values()
    rows = np.column_stack([values, values, values[::-1]])
    assert _core.format_rows(rows, [12, 7, 17]) == b"".join(
        b"%.12g,%.7g,%.17g\n" % tuple(row) for row in rows.tolist())
    assert _core.format_rows(rows[:0], [12, 7, 17]) == b""


@pytest.mark.parametrize("separator, between", [
    (",", ","), (";", " ; "), ("|", "\t|"), ("\t", " \t"), (" ", " \t ")])
def test_rows_are_read_as_float_reads_them(separator, between):
    values = hard_values()
    cells = [(repr(value), "%+.6E" % value, "%.3f" % value)
             for value in values[~(np.abs(values) < 1e-300) | (values == 0)].tolist()]
    cells += [("1.", ".5", "-Infinity"), ("007", "+inf", "NaN")]
    text = "\n \n".join(" " + between.join(row) + between for row in cells)
    np.testing.assert_array_equal(_core.parse_rows(text, separator, [True] * 3).T,
                                  [[float(cell) for cell in row] for row in cells])


def test_decimals_of_every_length_and_exponent_are_rounded_as_float_rounds_them():
    random = np.random.default_rng(2)
    cells = ["-0", "-0.0e5", "1.e2", "1e0022", "9" * 15 + "e22", "9" * 16, "1" + "0" * 40]
    for length, exponent in zip(random.integers(1, 20, 4000), random.integers(-26, 27, 4000)):
        digits, point = "".join(map(str, random.integers(0, 10, length))), random.integers(length)
        number = f"{'-' * (length % 2)}{digits[:point + 1]}.{digits[point + 1:]}".rstrip(".")
        cells += [number, f"{number}e{exponent}"]
    read = _core.parse_rows("\n".join(cells), ",", [True])[0]
    assert read.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def test_cells_that_are_not_read_may_hold_anything():
    assert _core.parse_rows("12:00,1,µs,2\n,3,,4\n", ",", [False, True, False, True]).tolist() == [
        [1, 3], [2, 4]]


@pytest.mark.parametrize("line", [
    "1", "1,", ",2", "1,2,3", "1,2,,x", "1,2x", "1 1,2", "+-1,2", "+,2", "1,+", "1e,2", "0x10,2",
    "1e+,2", "-,2", "nan(1),2", "1e999,2", "1d3,2", "1_0,2", "1,2\0", "１,2"])
def test_an_irregular_row_is_left_to_the_careful_reader(line):
    assert _core.parse_rows(f"1,2\n{line}\n3,4\n", ",", [True, True]) is None
