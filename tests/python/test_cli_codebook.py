# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import main

import model


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(arguments, status=0):
        assert main(["codebook", *arguments.split()]) == status
        printed = capsys.readouterr()
        return re.sub(" +", " ", printed.err if status else printed.out)

    return call


def test_show_prints_words_matrices_rates_and_distance(run):
    np.savetxt("h.csv", np.eye(4), delimiter=",")
    shown = run("show 2314+3142,1234 --levels 2 --channel h.csv")
    assert "0 2314+3142 0110 1001 1100 0011\n" in shown
    assert "bits a block 2\nbits a slot 0.5\n" in shown
    assert f"least distance {2 / 3 * 2**0.5:.4e}" in shown


def test_show_prints_a_window_of_a_codebook_too_large_to_list(run):
    shown = run("show --codebook multi:8 --first 1 --limit 1")
    assert f"{1:037b} 12345687 " in shown
    assert "1 of 137,438,953,472 words" in shown
    assert "least distance not computed" in shown


def test_show_gives_the_light_of_other_schemes_and_says_if_it_is_steady(run):
    assert "light steady" in run("show mixed32")
    assert "light not steady" in run("show mixed32 --levels 2")
    assert "light steady" in (text := run("show manchester:2"))
    assert "slots 2\n" in text and "\n0 1 0 | 1 0\n1 0 1 | 0 1\n" in text
    assert "light not steady" in (text := run("show smp:2 --levels 4 --first 7 --limit 1"))
    assert "\n0111 0.3333 | 0.6667\n(1 of 16 labels" in text


def test_show_takes_a_baseline(run):
    assert "1+2+3+4 1 1 1 1\n" in run("show rc --levels 16")


def test_count_prints_each_weight_and_the_rates(run):
    counted = run("count --leds 4")
    assert " 1 24\n 2 90\n 3 24\n all 138\n" in counted
    assert "multi:4 carries 7 bits" in counted and "9 permutations" in counted
    assert run("count --leds 5 --weight 2") == "2040\n"
    assert "perm:16 carries 44 bits" in run("count --leds 16")


def test_construct_mixes_weights_by_gain(run):
    run("construct book.txt --weights 1:24,2:8 --gain least")
    words = pmstsk.codebook("book.txt").words
    assert [word.count("+") for word in words] == [0] * 24 + [1] * 8
    assert words[0] == "4321" and words[23] == "1234"


def test_construct_says_what_it_cut_from_a_latin_square(run):
    assert "last 2 were left out" in run("construct book.txt --shifts 2314 --weights 1,2")
    assert pmstsk.codebook("book.txt").words[3:5] == ["4231", "2314+3142"]
    run("construct book.txt --latin 1234,2143,3412,4321 --weights 3")
    assert pmstsk.codebook("book.txt").words[0] == "1234+2143+3412"


def test_design_writes_a_file_that_meets_the_snr_it_reports(run):
    report = run("design book.txt --bits 2 --tx-spacing 0.6 --fov 90 --offset 0,0 --offset -0.2,0")
    snr_db = float(re.search(r"at ([\d.]+) dB", report)[1])
    points = model.constellation(pmstsk.codebook("book.txt").words)
    bounds = [model.union_bound(points, pmstsk.channel_matrix(0.6, fov=90, offset=(x, 0)), snr_db)
              for x in (0, -0.2)]
    assert np.mean(bounds) == pytest.approx(1e-4, rel=0.02)


@pytest.mark.parametrize("arguments, message", [
    ("design h.csv --bits 2 --channel h.csv", "input itself"),
    ("construct h.csv --gain least --channel h.csv", "input itself"),
    ("design h.csv --bits 9", "1 to 7"),
    ("design out.txt --bits 2 --channel h.csv --offset 0,0", "cannot go with --offset"),
    ("construct h.csv --weights 2:91", "1 to 90"),
    ("construct h.csv --weights 1:4,1:4", "duplicate"),
    ("construct h.csv --fov 90", "only with --gain"),
    ("count --leds 1", "leds is 1"),
    ("show cb1 --first 8", "0 to 7")])
def test_a_refusal_exits_with_2_and_leaves_files_alone(run, arguments, message):
    np.savetxt("h.csv", np.eye(4), delimiter=",")
    assert message in run(arguments, status=2)
    assert np.loadtxt("h.csv", delimiter=",").tolist() == np.eye(4).tolist()
