# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices read the same however they were saved, or are refused with the cause."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import arrays

from gnuradio.pmstsk import codebook, read_taps
from gnuradio.pmstsk import read_channel
from gnuradio.pmstsk.io.content import read_content

from capture_files import mat_bytes, npy_bytes

H = np.array([[1.07e-4, 9.9e-5, 0], [2.5e-5, 1.1e-4, 8e-5]])
OCTAVE = "# Created by Octave 7.3.0\n# name: "

TEXTS = {
    "commas": "1.07e-4,9.9e-5,0\n2.5e-5,1.1e-4,8e-5\n",
    "spaces": "  1.07e-4   9.9e-5 0\n\n 2.5e-5 1.1e-4 8e-5",
    "tabs and spaces": "1.07e-4\t9.9e-5 0\n2.5e-5 1.1e-4\t8e-5",
    "German Excel": "1,07E-04;9,90E-05;0\r\n;;\r\n2,50E-05;1,10E-04;8,00E-05\r\n",
    "decimal commas and tabs": "0,000107\t0,000099\t0\n0,000025\t0,00011\t0,00008\n",
    "decimal commas and spaces": "0,000107 0,000099 0\n0,000025 0,00011 0,00008\n",
    "quoted decimal commas": '"1,07e-4","9,9e-5",0\n"2,5e-5","1,1e-4","8e-5"\n',
    "old Mac line ends": "1.07e-4,9.9e-5,0\r2.5e-5,1.1e-4,8e-5\r",
    "margins": ",,,,\n,1.07e-4,9.9e-5,0,\n,2.5e-5,1.1e-4,8e-5,\n",
    "Fortran": "1.07D-04 9.9D\u221205 +0.\n2.5D-05 1.1D-04 8D-05",
    "comments": "# a\n% b\n1.07e-4 9.9e-5 0 % 1 2\n%{\n1 2 3\n%}\n2.5e-5 1.1e-4 8e-5 // c",
    "title and header": "sep=,\nSalle à 1.75 m [W/W]\n2026-01-31\nLED 1,LED 2,LED 3\n"
    "1.07e-4,9.9e-5,0\n2.5e-5,1.1e-4,8e-5\nSource: bench",
    "labels": ",LED1,LED2,LED3\nPD 1,1.07e-4,9.9e-5,0\nPD 2,2.5e-5,1.1e-4,8e-5",
    "labels and spaces": "PD1 1.07e-4 9.9e-5 0\nPD2 2.5e-5 1.1e-4 8e-5",
    "long labels": "near the door,1.07e-4,9.9e-5,0,ok\nby the far wall,2.5e-5,1.1e-4,8e-5,dim",
    "columns and rows in another order": ",LED-3,LED-1,LED-2\nPD-2,8e-5,2.5e-5,1.1e-4\n"
    "PD-1,0,1.07e-4,9.9e-5",
    "a row for each LED": ",PD #1,PD #2\nLED #1,1.07e-4,2.5e-5\nLED #2,9.9e-5,1.1e-4\n"
    "LED #3,0,8e-5",
    "a row for each LED, with no header": "Tx2 9.9e-5 1.1e-4\nTx1 1.07e-4 2.5e-5\nTx3 0 8e-5",
    "colours keep their places": "LED R,LED G,LED B\n1.07e-4,9.9e-5,0\n2.5e-5,1.1e-4,8e-5",
    "other columns": "PD,x (m),LED 1,LED 2,,LED 3,Distance,Who\n7,0.1,2.5e-5,1.1e-4,,8e-5,1.5,\n"
    "3,0.2,1.07e-4,9.9e-5,,0,1.6,Ann",
    "settings and units": "Height,1.75,1.8\nLED 1,LED 2,LED 3\nW/W,W/W,W/W\n1.07e-4,9.9e-5,0\n"
    "2.5e-5,1.1e-4,8e-5",
    "spaces in labels": "LED 1  LED 2  LED 3\nPD 1  1.07e-4 9.9e-5 0\nPD 2  2.5e-5 1.1e-4 8e-5",
    "a link in each row": "tx;rx;gain\n0;0;1,07e-4\n0;1;2,5e-5\n2;0;0\n2;1;8e-5\n1;0;9,9e-5\n"
    "1;1;1,1e-4",
    "a # in a heading": "PD #,LED 2,LED 1,LED 3\n1,9.9e-5,1.07e-4,0\n2,1.1e-4,2.5e-5,8e-5",
    "a header as a comment": "# LED, PD 1, PD 2\n1 1.07e-4 2.5e-5\n2 9.9e-5 1.1e-4\n3 0 8e-5",
    "lamps": "Lamp 1,1.07e-4,2.5e-5\nLamp 2,9.9e-5,1.1e-4\nLamp 3,0,8e-5",
    **{f"links under {header}": header + "\n1,1,1.07e-4\n1,2,2.5e-5\n2,1,9.9e-5\n2,2,1.1e-4\n"
       "3,1,0\n3,2,8e-5"
       for header in ("LED #,PD #,gain", "Source,Detector,Gain", "Tx LED,Rx PD,h",
                      "# LED PD gain")},
    "padded with NULs": "1.07e-4,9.9e-5,0\r\r\n2.5e-5,1.1e-4,8e-5\r\r\n\0\0\0",
    "pandas": ",0,1,2\n0,1.07e-4,9.9e-5,0\n1,2.5e-5,1.1e-4,8e-5",
    "pandas without index": "0,1,2\n1.07e-4,9.9e-5,0\n2.5e-5,1.1e-4,8e-5",
    "pandas printed": "   0  1  2\n0 1.07e-4 9.9e-5 0\n1 2.5e-5 1.1e-4 8e-5",
    "MATLAB": "[1.07e-4 9.9e-5 0; 2.5e-5, 1.1e-4, 8e-5]",
    "MATLAB script": "H = 1e-4 * [1.07 ...\n .99 0  % near\n 0.25 1.1 0.8];\n",
    "MATLAB factor after": "H = [1.07 .99 0;\n 0.25 1.1 0.8;\n] / 1e4;\n",
    "MATLAB display": "H =\n\n   1.0e-03 *\n\n  0.1070  0.0990  0\n  0.0250  0.1100  0.0800\n",
    "MATLAB groups": "H =\n\n   1.0e-03 *\n\n  Columns 1 through 2\n\n    0.1070    0.0990\n"
    "    0.0250    0.1100\n\n  Column 3\n\n         0\n    0.0800\n",
    "Octave groups": "H =\n\n Column 1:\n\n   1.0700e-04\n   2.5000e-05\n\n Columns 2 and 3:\n\n"
    "   9.9000e-05            0\n   1.1000e-04   8.0000e-05\n\n",
    "common scale factor": "H =\n\nCommon scale factor is 1e-04\n\n 1.07 0.99 0\n 0.25 1.1 0.8\n",
    "NumPy repr": "array([[1.07e-4, 9.9e-5,\n  0.],\n [2.5e-5, 1.1e-4, 8e-5]], dtype=float32)",
    "NumPy print": "[[1.07e-4 9.9e-5\n  0.]\n [2.5e-5 1.1e-4 8e-5]]",
    "printed rows": "[1.07e-4, 9.9e-5, 0]\n[2.5e-5, 1.1e-4, 8e-5]",
    "Octave": OCTAVE + "snr\n# type: scalar\n100\n\n\n# name: G\n# type: matrix\n# rows: 2\n"
    "# columns: 3\n 1.07e-4 9.9e-5 0\n 2.5e-5 1.1e-4 8e-5\n\n",
    "Octave by columns": OCTAVE + "G\n# type: matrix\n# ndims: 2\n 2 3\n 1.07e-4\n 2.5e-5\n"
    " 9.9e-5\n 1.1e-4\n 0\n 8e-5\n",
}

REFUSALS = [
    ("", "no rows"),
    ("Column 1\n.1\n.2\nColumns 3 through 4\n.3 .4\n.5 .6", "line 4: .* column 2 is due"),
    ("Columns 3 through 4\n.3 .4\n.5 .6", "line 1: .* column 1 is due"),
    ("Column 1\n.1\n.2\nColumns 2 and 3:\n.3 .4", "line 4: .* has 1 rows"),
    ("Column 1\n.1\n.2\nColumns 2 and 3:\n.3 .4\n.5", "line 6: '.5' does not fit"),
    ("0.1,0.2\n0.3\n", "line 2: it has 1 numbers"),
    ("0.1,,0.2\n0.3,0.4,\n", "line 1: column 2 is empty"),
    ("0.1\t\t0.2\n\t0.3\t0.4\n0.5\t0.6\t\n", "line 1: column 2 is empty"),
    ("O.1,0.2\n0.3,0.4\n0.5,0.6", "line 1: 'O.1'"),
    ("x,0.2\n0.3,0.4\n0.5,0.6", "line 1: .* may be a title"),
    ("0.3,0.4\n0.5,0.6\n0.1,high", "line 3: .* may be a title"),
    ("0.1,,0.2\n0.3,,0.4\n", "line 1: column 2 is empty"),
    ("LED1,LED2,LED3\n0.1,0.2,\n0.3,0.4,\n", "line 2: column 3 is empty"),
    ("PD1,0.1,0.2\nPD2,0.3,0.4\nTotal,0.4,0.6\n", "line 3: 'Total'"),
    ("near the door 0.1 0.2\n0.3 0.4\n0.5 0.6\n", "line 1"),
    ("LED2,LED1,LED B\n0.1,0.2,0.3\n0.3,0.4,0.5\n", "line 1: .* out of order"),
    ("LED 1,LED 2,Desk lamp\n0.1,0.2,0.3\n0.3,0.4,0.5\n", "column 3 holds numbers.*'Desk lamp'"),
    ("Desk lamp,LED 1,LED 2\n0.1,0.2,0.3\n0.3,0.4,0.5\n", "column 1 holds numbers"),
    ("LED 1 (mV),LED 2 (V)\n500,0.25\n125,0.75\n", "differ in kind or unit"),
    (",LED 1,LED 2\nPD 1,0.1,0.2\nPD 2,0.3,0.4\nPD 1,0.1,0.2\nPD 2,0.3,0.4\n", "repeat"),
    (",LED 1,LED 2\nLED 1,0.1,0.2\nLED 2,0.3,0.4\n", "the same kind of device"),
    (",PD 1,PD 2\nLED 1,0.1,0.2\nLED 2,0.3,\n", "line 3: "),
    ("LED,PD,gain\n1,1,0.1\n1,2,0.2\n2,1,0.3\n", "no row for LED 2 and photodiode 2"),
    ("LED,PD,gain\n1,1,0.1\n1,1,0.2\n", "line 3: .* no pair twice"),
    (",LED 1,LED 2\nPD 1,,\nPD 2,0.1,0.2\nPD 3,0.3,0.4\n", "line 2: 'PD 1' has no gains"),
    ("PD 1,0.1,0.2\nPD 2,0.3,0.4\nPD 3,x,-\n", "line 3: 'PD 3' has no gains"),
    (",LED 1,LED 2\nPD 1,0.1,0.2\nPD 2,0.3,0.4\n,0.4,0.6\n", "line 4: '' is not a photodiode"),
    ("PD 1,0.1,0.2\nPD 2,0.3,0.4\nNoise,0.1,0.1\nDark,0,0\n", "line 3: 'Noise' is not"),
    ("LED 1,LED 2\nmV,V\n100,0.2\n300,0.4\n", "line 2: the columns' units differ"),
    ("LED 1,LED 2\n0.1,0.2\nLED 1,LED 2\n0.3,0.4\n", "line 3: a second table"),
    ("2 2\n0.1 0.2\n0.3 0.4\n", "line 1: .* the matrix's size"),
    ("NaN,NaN\n0.3,0.4\n", "line 1: 'NaN'"),
    ("1e999,0.1\n0.3,0.4\n", "not a finite number"),
    ("#DIV/0!,0.2\n0.3,0.4\n", "line 1: '#DIV/0!'"),
    ("0.1,0.2,#N/A\n0.3,0.4,#N/A\n", "line 1: '#N/A'"),
    ("0.1,50%\n0.3,40%\n", "line 1: '50%'"),
    ("0,1;50 %\n0,3;40 %\n", "line 1: '50 %'"),
    ("0,5,0,25\n0,25,0,5\n", "line 1: .* commas may separate"),
    ("1,07E-04,9,9E-05\n9,9E-05,1,07E-04\n", "commas may separate"),
    ("[0,5 0,25; 0,25 0,5]", "commas may separate"),
    ("1,234;987\n987;1,234\n", "decimals or thousands"),
    ("0,5;0.25\n0,25;0,5\n", "line 1: '0.25' has another decimal mark"),
    ("1,2;3,4", "semicolons may end rows"),
    ("0,1,2\n0.5,0.4,0.3\n0.3,0.5,0.4\n", "line 1: the first row counts"),
    ("1,0.5,0.4\n2,0.3,0.5\n3,0.2,0.1\n", "the first column counts"),
    ("Gains x 1e-4\n1.07 0.99\n0.99 1.07\n", "line 1: .* factor"),
    (",D1,D2\nS1,0.1,0.2\nS2,0.3,0.4\n", "transpose it"),
    ("LED\\PD,1,2\n1,0.1,0.2\n2,0.3,0.4\n", "line 1: .*transpose it"),
    ("LED,1,2\n1,1e-4,2e-5\n2,7e-5,9e-5\n", "line 1: .*transpose it"),
    ("LEDs \\ Photodiodes,Left,Right\nred,0.1,0.2\nblue,0.3,0.4\n", "transpose it"),
    ("Red LED,0.1,0.2\nBlue LED,0.3,0.4\n", "transpose it"),
    ("row,col,value\n0,0,0.1\n0,1,0.2\n1,0,0.3\n1,1,0.4\n", "seems to list one link"),
    ("Place,Distance (m),Red,Blue\nA,1.75,0.1,0.2\nB,1.8,0.3,0.4\n", "'Distance .m.' holds no"),
    ("Place,Red,Blue,Grand Total\nA,0.1,0.2,0.3\nB,0.3,0.4,0.7\n", "'Grand Total' is not"),
    ("-39.7,-45\n-45,-39.7\n", "seem to be decibels"),
    ("[0.1 0.2; 0.3 0.4]'", "follows the array"),
    ("H = [0.1 0.2; 0.3 0.4];\nH = transpose(H);", "line 2: .* follows the array"),
    ("[0.1 0.2\n0.3 0.4", "never closed"),
    ("[[0.1 0.2]\n ...\n [0.3 0.4]]", "line 2"),
    ("A\n0.1 0.2\nB\n0.3 0.4\n", "line 3"),
    ("0.1+0.2i 0.3\n0.3 0.4\n", "line 1"),
    ("0.5\n0.25\n", "2 to 16 columns"),
    ("0.5 " * 17, "2 to 16 columns"),
    ("0.5 0.5\n" * 33, "1 to 32 rows"),
    (OCTAVE + "H\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n1 1 5\n2 2 5", "full"),
    (OCTAVE + "H\n# type: matrix\n# rows: 3\n# columns: 2\n 1 5\n 2 5\n", "promises 6"),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("salle à manger") / "mesure été.dat"

    def write_and_read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_channel(path)

    return write_and_read


@pytest.mark.parametrize("style", TEXTS)
def test_text_gives_the_clean_matrix(read, style):
    np.testing.assert_allclose(read(TEXTS[style]), H, rtol=1e-14)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_changes_nothing(read, encoding):
    np.testing.assert_array_equal(read(TEXTS["title and header"].encode(encoding)), H)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
def test_wide_characters_without_a_mark_are_refused_as_not_text(read, encoding):
    with pytest.raises(ValueError, match="neither text.*UTF-8"):
        read(TEXTS["title and header"].encode(encoding))


@pytest.mark.parametrize("title, encoding", [("Síť, měření", "cp1250"), ("チャネル行列", "cp932")])
def test_a_title_in_any_code_page_leaves_the_numbers_alone(read, title, encoding):
    assert read(f"{title}\n0.5,0.25\n0.125,1\n".encode(encoding)).tolist() == [
        [0.5, 0.25], [0.125, 1]]


@pytest.mark.parametrize("text, cause", REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_faulty_or_ambiguous_text_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ValueError, match=f"mesure été.dat.*{cause}"):
        read(text)


@pytest.mark.parametrize("matrix", [np.eye(2), np.eye(4), [[1, 2], [3, 4]], [[1, 2, 3], [4, 5, 6]]])
def test_small_whole_numbers_are_not_taken_for_numbering(read, matrix):
    text = "\n".join(",".join(str(int(value)) for value in row) for row in matrix)
    np.testing.assert_array_equal(read(text), matrix)


def test_an_octave_diagonal_matrix_is_filled_out(read):
    text = OCTAVE + "H\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n0.5\n0.25\n"
    np.testing.assert_array_equal(read(text), [[0.5, 0], [0, 0.25]])


@pytest.mark.parametrize(
    "data",
    [
        npy_bytes(H),
        npy_bytes(np.asfortranarray(H.astype(">f8"))),
        mat_bytes({"gains": H, "snr": 100}),
        mat_bytes({"gains": H, "snr": 100}, format="4"),
        mat_bytes({"Y": np.ones((3, 3)), "note": "x", "s": {"a": 1}, "H": H},
                  do_compression=True),
        mat_bytes({"bench": {"height": 1.75, "room": {"gains": H}}}, do_compression=True),
    ],
    ids=["npy", "npy big-endian by columns", "mat 6", "mat 4", "mat 7 workspace", "struct"],
)
def test_binary_files_give_the_clean_matrix(read, data):
    np.testing.assert_array_equal(read(data), H)


@pytest.mark.parametrize(
    "data, cause",
    [
        (npy_bytes(H + 1j), "complex"),
        (npy_bytes(H)[:-8], "cut short"),
        (npy_bytes(np.ones((2, 2, 2))), "shape"),
        (npy_bytes(H * np.nan), "row 1, column 1"),
        (mat_bytes({"A": H, "B": H}), "several arrays .'A', 'B'"),
        (mat_bytes({"H": H + 1j}), "complex"),
        (mat_bytes({"H": scipy.sparse.csc_matrix(H)}), "sparse"),
        (mat_bytes({"H": H})[:-8], "cut short"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5 cannot read it"),
        (mat_bytes({"H": H}, do_compression=True)[:-1] + b"?", "damaged"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_binary_files_are_refused_with_the_cause(read, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(data)


@pytest.mark.parametrize("by_matlab", [False, True])
def test_hdf5_has_its_axes_reversed_only_if_matlab_wrote_it(tmp_path, by_matlab):
    gains = np.arange(6.0).reshape(2, 3)
    with h5py.File(tmp_path / "room.mat", "w", userblock_size=512 * by_matlab) as file:
        file["gains"], file["snr"] = gains.T if by_matlab else gains, [[100.0]]
        if by_matlab:
            file["gains"].attrs["MATLAB_class"] = np.bytes_("double")
    np.testing.assert_array_equal(read_channel(tmp_path / "room.mat"), gains)


@pytest.mark.parametrize("name", ["v6.mat:rows", "v7.mat:x", "hdf5.mat:x", "text.mat:rows"])
def test_what_octave_saved_has_the_axes_that_octave_shows(name):
    folder = Path(__file__).parents[2] / "data" / "captures"
    n, c = np.mgrid[:100, :4]
    x = ((37 * n + 11 * c) % 101 - 50) / 128  # from make.sh there
    variables, wanted = read_content(f"{folder}/octave-{name}")
    array, = (each.load() for each in variables if each.name == wanted)
    np.testing.assert_array_equal(array, x if wanted == "x" else x.T)


def test_a_name_after_the_file_picks_a_variable(tmp_path):
    path = tmp_path / "12:30 bench.mat"
    path.write_bytes(mat_bytes({"H": H, "far": H / 2, "words": [[2, 1], [1, 2]],
                                "other": [[1, 2], [2, 1]]}))
    np.testing.assert_array_equal(read_channel(f"{path}:far"), H / 2)
    assert codebook(f"{path}:other").words == ["12", "21"]
    with pytest.raises(ValueError, match="no array 'near', only 'H', 'far'"):
        read_channel(f"{path}:near")
    # A file that has the whole name comes first.
    (tmp_path / "12:30 bench.mat:far").write_bytes(npy_bytes(3 * H))
    np.testing.assert_array_equal(read_channel(f"{path}:far"), 3 * H)
    with pytest.raises(ValueError, match="leave out ':H'"):
        read_channel(f"{path}:far:H")


def test_words_printed_in_groups_are_joined(tmp_path):
    (tmp_path / "words").write_text("w =\n Columns 1 and 2:\n 1 2\n 3 1\n Column 3:\n 3\n 2\n")
    assert codebook(tmp_path / "words").words == ["123", "312"]


def test_pickles_are_never_loaded(read, tmp_path):
    marker = tmp_path / "unpickled"

    class TouchesMarker:
        def __reduce__(self):
            return marker.touch, ()

    for data in pickle.dumps(TouchesMarker()), npy_bytes(np.array([TouchesMarker()], dtype=object)):
        with pytest.raises(ValueError, match="never loaded"):
            read(data)
    assert not marker.exists()


@pytest.mark.parametrize("led, photodiode", [("led{}", "D{}"), ("LED {}", "pd_{}"), ("s{}", "d{}")])
def test_the_folders_of_responses_may_name_leds_and_photodiodes(tmp_path, led, photodiode):
    for (row, column), gain in np.ndenumerate(H):
        # Read in the order of the alphabet, 10 would come before 8.
        folder = tmp_path / led.format(column + 8) / photodiode.format(row + 1)
        folder.mkdir(parents=True)
        (folder / "Run1.mat").write_bytes(
            mat_bytes({"averun1": [1.0, 2.0], "averun2": [0.75 * gain, 0.25 * gain]}))
    np.testing.assert_allclose(read_taps(tmp_path, 1e9).sum(2), H, rtol=1e-6)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="absent.csv.*No such file"):
        read_channel(tmp_path / "absent.csv")


@settings(max_examples=100)
@given(
    matrix=arrays(float, st.tuples(st.integers(2, 6), st.integers(2, 6)), elements=st.floats(0, 9)),
    marks=st.sampled_from([",.", ";.", "\t.", " .", ";,", "\t,", " ,"]),
    number=st.sampled_from(["{:.17e}", "{:.6E}", "{:.8f}"]),
    preamble=st.sampled_from(["", "Room B\n", "# 1 2 3\n\n", "Measured gains\nA B\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_mix_of_styles_reads_back(read, matrix, marks, number, preamble, newline, encoding):
    separator, decimal_mark = marks
    cells = [[number.format(value) for value in row] for row in matrix]
    text = preamble + "\n".join(separator.join(row).replace(".", decimal_mark) for row in cells)
    result = read(text.replace("\n", newline).encode(encoding))
    np.testing.assert_array_equal(result, np.array(cells, dtype=float))


@settings(max_examples=60)
@given(leds=st.permutations(range(3)), photodiodes=st.permutations(range(2)),
       separator=st.sampled_from(",;\t "), joint=st.sampled_from(["", " ", "_"]),
       turned=st.booleans())
def test_headings_place_the_gains_in_any_order(read, leds, photodiodes, separator, joint, turned):
    table = [["Gain", *(f"led{joint}{led + 1}" for led in leds)]]
    table += [[f"Rx{joint}{each}", *map(str, H[each, leds])] for each in photodiodes]
    text = "\n".join(map(separator.join, zip(*table) if turned else table))
    np.testing.assert_array_equal(read(text), H)


SAMPLES = [npy_bytes(H), mat_bytes({"s": {"H": H}}), mat_bytes({"H": H}, format="4"),
           mat_bytes({"H": H}, do_compression=True)]
SAMPLES += [text.encode() for text in TEXTS.values()]


@settings(max_examples=300)
@given(
    sample=st.sampled_from(SAMPLES[:4]) | st.sampled_from(SAMPLES),
    at=st.integers(0, 250),
    damage=st.binary(max_size=4),
)
def test_damage_gives_a_finite_matrix_or_a_message_naming_the_file(read, sample, at, damage):
    at %= len(sample)
    try:
        matrix = read(sample[:at] + damage + sample[at + max(len(damage), 1):])
    except ValueError as error:
        assert "mesure été.dat" in str(error)
    else:
        assert matrix.ndim == 2 and np.isfinite(matrix).all()


@pytest.mark.parametrize("text, cause", [
    ("PD 1 0.5 0.25\nPD 2 0.25 0.5\n", "numbering or gains"),
    ("Sensor,A,B,C,D\n1,0.5,0.25,0.1,0.1\n2,0.25,0.5,0.1,0.1\n", "numbering or gains"),
    ("0,1\n0.5,0.25\n0.25,0.5\n", "numbering or gains"),
    ("Gains (x10-4)\n1.07 0.99\n0.99 1.07\n", "factor"),
    ("Gains x1e-4\n1.07 0.99\n0.99 1.07\n", "factor"),
    ("Gain in units of E-04\n1.07 0.99\n0.99 1.07\n", "factor"),
    ("Gains times 0.0001 in the lab\n1.07 0.99 0.5\n0.99 1.07 0.5\n", "factor"),
    ("x (m),0.1,0.2\nPD1,0.5,0.25\nPD2,0.25,0.5\n", "is not a photodiode"),
    ("Gain (%)\n1.07,0.99\n0.99,1.07\n", "factor"),
    *((f"{title}\n1.07,0.99\n0.99,1.07\n", "factor") for title in (
        "Gain in %", "Gain in percent", "Gain in ppm", "Gain x 1000000", "Gain (x 10–6)",
        "LED 1 (µW/W),LED 2 (µW/W)", "LED 1 %,LED 2 %")),
    ("Received power (dBm)\n-3.9,-4.5\n-4.5,-3.9\n", "decibels"),
    ("Gain [DB]\n79.4,86.1\n86.1,79.4\n", "decibels"),
    ("Path loss in dB\n79.4,86.1\n86.1,79.4\n", "decibels"),
    ("LED 1 [dB],LED 2 [dB]\n79.4,86.1\n86.1,79.4\n", "decibels"),
    ("Gain (dB)\n-79.4,-86.1\n-86.1,-79.4\n", "decibels"),
    ("Gain in dB\n-39.7 -40.0\n-40.0 -39.7\n", "decibels")])
def test_short_numbering_and_units_in_a_title_are_refused(read, text, cause):
    with pytest.raises(ValueError, match=f"line [12].*{cause}"):
        read(text)


@pytest.mark.parametrize("title", ["Measured 2026-10-04", "Bench E, at 30 dB SNR", "Room 10-12",
                                   "LED 1 to LED 3", "1/2/2026 10:00", "12:30:05", "```csv",
                                   "Dimmed to 50 % in a room of 100 x 100 cm", "LED gains",
                                   "Sent at a power of 10 dBm", "# LED 1 LED 2"])
def test_a_title_with_a_date_or_an_snr_is_no_factor(read, title):
    assert read(title + "\n1.07 0.99 0.5\n0.99 1.07 0.5\n").tolist()[0] == [1.07, 0.99, 0.5]
