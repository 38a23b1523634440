# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts and flags in a CSV file of curves survive a spreadsheet's formats."""
import pytest
from gnuradio.pmstsk.io.results import read_results


@pytest.mark.parametrize("row", [
    '0.25;1,000;4.000;TRUE;n/a', '0,25;1.000;4,000;true;NaN', '0,25;1 000,00;4;1,0;'])
def test_thousands_marks_are_told_from_decimals(tmp_path, row):
    (tmp_path / "a.csv").write_text(f"snr_db;ber;frame_bytes;levels;framed;bound\n90;{row}\n")
    assert read_results(tmp_path / "a.csv") == [
        {"snr_db": 90, "ber": 0.25, "frame_bytes": "1000", "levels": "4", "framed": "1",
         "bound": None}]


def test_a_note_may_hold_a_decimal_comma(tmp_path):
    (tmp_path / "a.csv").write_text("snr_db;ber\n90;0,25\nRun at 2,5 m;\n")
    assert read_results(tmp_path / "a.csv") == [{"snr_db": 90, "ber": 0.25}]


def test_rows_of_text_are_skipped_but_a_broken_row_is_not(tmp_path):
    text = "snr_db,ber\ndB,\n90,0.25\nChecked by,AB\n2026-03-04\n"
    (tmp_path / "a.csv").write_text(text)
    assert read_results(tmp_path / "a.csv") == [{"snr_db": 90, "ber": 0.25}]
    for broken in "91,high", "#REF!,#REF!", "91;0.125":
        (tmp_path / "a.csv").write_text(text + broken)
        with pytest.raises(ValueError, match="line 6: .* is not a number"):
            read_results(tmp_path / "a.csv")
