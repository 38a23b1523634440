# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks read the same however they were saved, or are refused with the cause."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gnuradio.pmstsk import read_codebook, write_codebook

from capture_files import mat_bytes, npy_bytes

FIXTURE = Path(__file__).parents[2] / "data" / "codebook-v1.txt"
WORDS = ["4321", "4132", "3124", "3412"]
ROWS = np.array([[int(symbol) for symbol in word] for word in WORDS])
MIXED = ["1234", "4321", "2314+3142", "1234+2143"]

TEXTS = {
    "a word a line": "4321\n4132\n3124\n3412\n",
    "one line": "4321, 4132, 3124, 3412",
    "grid": "4321 4132\n3124 3412",
    "spaced": "4 3 2 1\r\n4 1 3 2\r\n\r\n3 1 2 4\r\n3 4 1 2\r\n",
    "Excel": "Codebook 1;;;\nslot 1;slot 2;slot 3;slot 4\n4;3;2;1\n4;1;3;2\n;;;\n3;1;2;4\n3;4;1;2",
    "comments": "% mine\n4321 # first\n4132\n3124\n// 1234\n3412",
    "from zero": "3 2 1 0\n3 0 2 1\n2 0 1 3\n2 3 0 1",
    "floats": "4321.0\n4.132e+03\n3124.00\n3.412000E+03",
    "dotted": "4.3.2.1\n4.1.3.2\n3.1.2.4\n3.4.1.2",
    "numbered": "label,word\n0,4321\n1,4132\n2,3124\n3,3412",
    "labelled in bits": "00 4321\n01 4132\n10 3124\n11 3412",
    "in Gray order": "00 4321\n01 4132\n11 3412\n10 3124",
    "other columns": "Levels of light\nWeight;Codeword;Label;Note\n1;3412;3;best\n1;4321;0;\n"
    "1;4132;1;\n1;3124;2;dim",
    **{f"Gray labels under {heading}": f"{heading},Codeword\n00,4321\n01,4132\n11,3412\n10,3124"
       for heading in ("Input bits", "Bit pattern", "Binary", "Data", "Symbol")},
    "an index and bits": "Index,Bits,Word\n1,00,4321\n2,01,4132\n3,11,3412\n4,10,3124",
    "a header over spelt words": "label,word\n0,4,3,2,1\n1,4,1,3,2\n2,3,1,2,4\n3,3,4,1,2",
    "pandas": ",0,1,2,3\n0,4,3,2,1\n1,4,1,3,2\n2,3,1,2,4\n3,3,4,1,2",
    "MATLAB": "C = [4 3 2 1; 4 1 3 2\n 3 1 2 4; 3 4 1 2];",
    "MATLAB cells": "words = {'4321', '4132', '3124', '3412'};",
    "Python": '["4321", "4132",\n "3124", "3412"]',
    "the paper": "CB1 = (4321, 4132, 3124, 3412)",
    "Octave": "# name: C\n# type: matrix\n# rows: 4\n# columns: 4\n 4 3 2 1\n 4 1 3 2\n 3 1 2 4\n"
    " 3 4 1 2\n",
    "Octave cells": "# name: C\n# type: cell\n# rows: 1\n# columns: 4\n"
    + "".join(
        f"# name: <cell-element>\n# type: sq_string\n# elements: 1\n# length: 4\n{word}\n\n\n"
        for word in WORDS
    ),
}

REFUSALS = [
    ("# nothing\n", "no words"),
    ("1234\n1224\n", "line 2: '1224' is not a word"),
    ("l234\n2134\n3124\n", "line 1: 'l234'"),
    ("best 1234\n2134\n3124\n", "line 1: .* may be a title"),
    ("1 2 3 4 is the best word\n2 1 3 4\n3 1 2 4\n", "line 1"),
    ("1234\n123\n", "line 2: it has 3 LEDs"),
    ("1234\n0132\n", "line 2: it counts LEDs from 0"),
    ("1234+1243\n4321\n", "line 1: .* the same LED in the same slot"),
    ("1234+2143\n1243+2134\n", "line 2: .* as a word of line 1"),
    ("1234+\n4321\n", "line 1"),
    ("1234\n1234, 2143\n", "line 2: .* separate words or the parts of one"),
    ("word,and\n1234,2143\n2314,3142\n", "line 2: .* or the parts of one"),
    ("label,word\n0,1234\n2,4321\n", "line 2: '0' is not a word"),
    ("Rank,Word\n2,1234\n1,4321\n", "line 1: the column 'Rank' may hold the words' labels"),
    ("12345678910\n", "dots"),
    (" ".join(map(str, range(1, 18))), "the limit is 16"),
    ("C = [1 2 3; 2 3 1]'", "follows the array"),
    ("levels 3\n12\n21\n", "line 1: levels is '3'"),
    ("pmstsk-codebook 2\n12\n21\n", "version is '2'.*newer"),
    ("1234\n" * 65537, "limit of 65536 words"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("codebooks") / "mots choisis é.txt"


@pytest.mark.parametrize("style", TEXTS)
def test_text_gives_the_clean_words(path, style):
    path.write_text(TEXTS[style], encoding="utf-16")
    assert read_codebook(path) == (WORDS, None)


def test_the_label_0_and_the_word_1234_are_not_taken_for_column_numbers(path):
    path.write_text("Label,Slot 1,Slot 2,Slot 3,Slot 4\n0,1,2,3,4\n1,2,1,4,3\n")
    assert read_codebook(path) == (["1234", "2143"], None)
    path.write_text("0,1,2,3\n1,2,3,4\n2,1,4,3\n")
    assert read_codebook(path) == (["1234", "2143"], None)


def test_sums_may_have_spaces(path):
    path.write_text("1 2 3 4\n4321\n2 3 1 4 + 3 1 4 2\n1234 + 2143\n")
    assert read_codebook(path) == (MIXED, None)


def test_rows_that_start_1_2_are_not_taken_for_numbered(path):
    path.write_text("1 2 3\n2 1 3\n")
    assert read_codebook(path) == (["123", "213"], None)


@pytest.mark.parametrize("text, cause", REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_faulty_or_ambiguous_text_is_refused_with_its_cause(path, text, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=f"mots choisis é.txt.*{cause}"):
        read_codebook(path)


@pytest.mark.parametrize("array", [ROWS, ROWS * 1.0, np.array(WORDS), np.array(WORDS, dtype=int)])
def test_npy_and_mat_arrays_give_the_clean_words(path, array):
    path.write_bytes(npy_bytes(array))
    assert read_codebook(path) == (WORDS, None)
    path.write_bytes(mat_bytes({"C": array, "levels": 4.0}, do_compression=True))
    assert read_codebook(path) == (WORDS, 4)


def test_a_mat_cell_array_holds_words_of_any_weight(path):
    path.write_bytes(mat_bytes({"C": np.array(MIXED, dtype=object)}))
    assert read_codebook(path) == (MIXED, None)


def test_version_1_is_read_and_written_as_released(path):
    assert read_codebook(FIXTURE) == (MIXED, 2)
    write_codebook(path, MIXED, 2, "Two words of weight 1 and two of weight 2")
    assert path.read_bytes() == FIXTURE.read_bytes()


def test_a_refused_write_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(ValueError, match="word 1: '1224'"):
        write_codebook(path, ["1234", "1224"], 1)
    assert path.read_text() == "old"


@st.composite
def codebooks(draw):
    """Words as lists of permutations; distinct cyclic shifts never share a cell."""
    leds = draw(st.integers(2, 16))
    words = {}
    for base in draw(st.lists(st.permutations(range(1, leds + 1)), min_size=1, max_size=6)):
        parts = [base[shift:] + base[:shift] for shift in range(draw(st.integers(1, leds - 1)))]
        words[tuple(map(frozenset, zip(*parts)))] = parts
    return leds, list(words.values())


def spell(words, joint, plus="+"):
    return [plus.join(joint.join(map(str, part)) for part in word) for word in words]


@settings(max_examples=60)
@given(codebooks(), st.sampled_from([None, 1, 2, 16]), st.text(), st.sampled_from(" ,;\t."))
def test_any_codebook_survives_writing_and_retyping(path, book, levels, comment, joint):
    leds, words = book
    canonical = spell(words, "." if leds > 9 else "")
    write_codebook(path, canonical, levels, comment)
    assert read_codebook(path) == (canonical, levels)
    path.write_text("\n".join(spell(words, joint, " + ")))
    assert read_codebook(path) == (canonical, None)


@settings(max_examples=200)
@given(
    sample=st.just(mat_bytes({"C": np.array(MIXED, dtype=object)}))
    | st.sampled_from([text.encode() for text in TEXTS.values()]),
    at=st.integers(0, 450),
    damage=st.binary(max_size=3),
)
def test_damage_gives_permutations_or_a_message_naming_the_file(path, sample, at, damage):
    at %= len(sample)
    path.write_bytes(sample[:at] + damage + sample[at + max(len(damage), 1):])
    try:
        words, _ = read_codebook(path)
    except ValueError as error:
        assert path.name in str(error)
    else:
        for part in "+".join(words).split("+"):
            assert sorted(part) == sorted("123456789"[:len(part)])
