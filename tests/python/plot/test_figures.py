# SPDX-License-Identifier: GPL-3.0-or-later
"""Several curves from one pmstsk ber, its axes, and pmstsk plot."""

import csv
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import model
from gnuradio import pmstsk
from gnuradio.pmstsk.io.results import read_results
from gnuradio.pmstsk.plot import chart, print_names, rendering
from gnuradio.pmstsk.sim import series
from gnuradio.pmstsk.sim.axes import ebn0
from transfers import call, refusal, rows_of, run

QUICK = "--max-bits 2000 --threads 1"
RELEASED = model.DATA / "ber-v1.csv"


@pytest.fixture
def drawn(monkeypatch):
    """The figures that commands have drawn."""
    figures = []
    monkeypatch.setattr(chart, "render",
                        lambda figure, kind: figures.append(figure)
                        or rendering.render(figure, kind))
    return figures


def ber_rows(options):
    run(f"ber {options} --csv r.csv")
    return rows_of("r.csv")


def numbers(rows, column):
    return np.array([float(row[column]) for row in rows])


def legend_of(figure):
    return figure.axes[0].get_legend() or figure.legends[0]


def entries(figure):
    return [text.get_text() for text in legend_of(figure).get_texts()]


@pytest.mark.parametrize("options, expected", [
    ("--levels 2 --levels 4", "mixed32/2 mixed32/4"),
    ("--codebook rc --levels 4 --codebook sm --codebook cb1 --levels 1 --levels 2",
     "rc/4 sm/1 cb1/1 cb1/2"),
    ("--levels 2 --codebook sm --codebook rc --levels 4", "sm/2 rc/4"),
    ("--codebook cb1 --codebook cb1 --levels 1 --fov 20 --fov 20.0", "cb1/1"),
    ("--codebook 1234,2143 --codebook 1234,4321", "'1234,2143/1 '1234,4321/1")])
def test_levels_belong_to_the_codebook_before_them(options, expected):
    rows = ber_rows(f"{options} --snr 100 {QUICK}")
    assert [f"{row['codebook']}/{row['levels']}" for row in rows] == expected.split()


def test_each_room_takes_its_own_values_and_gives_what_it_would_alone():
    rest = f"--height 2 --snr 104 {QUICK}"
    alone = [ber_rows(f"--tx-spacing {spacing} --fov {fov} {rest}")[0]
             for spacing, fov in ((0.2, 15), (0.6, 90))]
    assert ber_rows(f"--tx-spacing 0.2 --tx-spacing 0.6 --fov 15 --fov 90 {rest}") == alone


def test_a_pair_that_cannot_run_is_left_out_and_the_rest_are_named_by_what_differs(drawn):
    result = run(f"ber --codebook ook --codebook cb1 --detector ml,iterative --snr 70 {QUICK} "
                 "--plot r.png")
    assert "ook, M=2 with iterative is left out" in result.errors
    assert entries(drawn[0]) == ["OOK; ML", "PM-STSK (cb1); ML", "PM-STSK (cb1); iterative"]


@pytest.mark.parametrize("options, kept", [
    ("--photodiodes 2 --detector ml,iterative", ["mixed32 ml"]),
    ("--photodiodes 2 --photodiodes 4 --detector iterative", ["mixed32 iterative"]),
    ("--codebook ook --codebook cb1 --detector adaptive", ["cb1 adaptive"]),
    ("--rare --detector adaptive,ml", ["mixed32 ml"])])
def test_a_value_that_pairs_with_nothing_is_left_out_too(options, kept):
    assert run(f"ber {options} --snr 100 {QUICK} --csv r.csv").errors.count("is left out") == 1
    assert [f"{row['codebook']} {row['detector']}" for row in rows_of("r.csv")] == kept


def test_a_legend_has_whole_settings_and_every_kind_of_marker(drawn):
    run("ber --codebook cb1 --codebook cb2 --codebook sm --offset 0,0 --offset 0.1,0 --fov 90 "
        f"--snr 100 {QUICK} --plot r.svg")
    assert entries(drawn[0])[3:] == ["offset (0.0, 0.0) m", "offset (0.1, 0.0) m"]
    assert drawn[0].texts[0].get_text() == "ML; FOV 90°"
    assert [(line.get_marker(), line.get_markerfacecolor() == "none")
            for line in legend_of(drawn[0]).get_lines()[3:]] == [("o", False), ("o", True)]


ODD_NAMES = ["_mine.txt", "format", "a$b$c", "=1+1", "lab, left", "lab, right", "'quoted'",
             '"two" words', "users'", "x;=y", "ook of mine", "long " * 12 + "name"]


@pytest.mark.parametrize("option, content", [("--codebook", "1234\n2143\n"),
                                             ("--channel", "1 0 0 0\n0 1 0 0\n")])
def test_any_name_stays_text_from_ber_through_its_csv_file_to_plot(option, content):
    for name in ODD_NAMES:
        Path(name).write_text(content)
    with matplotlib.rc_context({"svg.fonttype": "none", "legend.loc": "upper right"}):
        assert call("ber", *(f"{option}={name}" for name in ODD_NAMES), "--snr=0", *QUICK.split(),
                    "--csv=r.csv", "--plot=a.svg").status == 0
        run("plot r.csv --plot b.svg")
    for path in "a.svg", "b.svg":
        texts = [each.text for each in ElementTree.parse(path).iterfind(".//{*}text")]
        assert set(ODD_NAMES[:-1]) <= set(texts)
        assert ODD_NAMES[-1] in " ".join(filter(None, texts))


def test_names_that_differ_only_after_a_comma_stay_whole():
    names = [series.names_of({"channel": name}) for name in ("lab, left", "lab, right")]
    assert series.labels(names) == ["lab, left", "lab, right"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["png", "pdf", "svg", "eps"])
def test_a_label_that_the_font_lacks_gets_one_line(drawn, kind):
    (line,) = run(f"plot {RELEASED} --label _实验室 --plot r.{kind}").errors.splitlines()
    assert "lacks 实验室" in line and "font.family" in line
    assert entries(drawn[0])[0] == "_实验室"


@pytest.mark.parametrize("command, message", [
    ("ber --fov 20 --fov 30 --fov 40 --height 1 --height 2", "--fov is given 3 times"),
    ("ber --codebook ook --detector adaptive", "needs a codebook of permutation words"),
    ("ber --watts 1", "only a --scene has watts"),
    ("ber --scene paper --snr 100 --axis watts", "give --watts"),
    ("ber --scene paper --watts 0", "--watts is 0"), ("ber --down-to 0", "--down-to is 0"),
    ("ber --show fer", "add --code"), ("ber --code ldpc-1/2 --rare", "leave out rare"),
    ("ber --clock-ppm 5", "add --framed"), ("ber --frame-bytes 5", "add --code or --framed"),
    ("ber --ambient 1 --flicker 0.1", "--flicker has memory or depends on time"),
    ("ber --saturation 2 --code ldpc-1/2", "add framed (--framed)"),
    ("ber --saturation 2 --rare", "leave out rare"), ("ber --saturation 0", "saturation is 0"),
    ("ber --show information --shot-noise 1e-8", "cannot go with --shot-noise"),
    ("ber --framed --flicker 0.1", "without --ambient"),
    ("ber --framed --delay 1 --delay -1", "pmstsk: delay is -1"),
    ("ber --title Mine", "--title needs --plot"),
    ("ber --label a --label b --plot r.png", "one for each of these 1, in order: ML"),
    ("ber --title $\\nosuch$ --plot r.png", "$formulas$"),
    ("ber --y-range 0:1 --plot r.png", "must start above 0"),
    ("ber --show information --rare", "cannot go with --rare"),
    (f"plot {RELEASED} --axis ebn0 --plot r.png", "use --axis snr or received-snr"),
    (f"plot {RELEASED} --show fer --plot r.png", "has no fer"),
    (f"plot {RELEASED} --only adaptive --plot r.png", "none of these names: ml")])
def test_a_mistake_is_named_before_any_work(command, message):
    assert message in refusal(command) and not list(Path().iterdir())


@pytest.mark.parametrize("book", ["ook", "manchester"])
def test_eb_n0_gives_the_textbooks_curve_for_on_off_keying_and_orthogonal_signals(book):
    rows = ber_rows(f"--codebook {book} --tx-spacing 0.2 --tx-spacing 0.6 --ebn0 4,9 "
                    "--min-errors 2000")
    assert numbers(rows, "ebn0_db") == approx([4, 9, 4, 9])
    exact = stats.norm.sf(np.sqrt(10 ** (numbers(rows, "ebn0_db") / 10)))
    assert numbers(rows, "ber") == approx(exact, rel=0.08)


def test_eb_n0_holds_for_a_codebook_too_large_to_list():
    # With H = I, a slot's energy is the mean square of the levels 2/5, 4/5, 6/5 and 8/5.
    book = pmstsk.codebook("perm:12", 4)
    assert ebn0(book, np.eye(12), 0) == approx(10 * np.log10(12 * 1.2 / book.bits), abs=1e-3)


def test_watts_give_the_scenes_link_at_that_power():
    Path("s.toml").write_text((model.DATA / "plain-office.toml").read_text())
    scene = pmstsk.read_scene("s.toml")
    rows = ber_rows(f"--scene s.toml --codebook ook --down-to 1e-2 {QUICK}")
    assert numbers(rows, "ber")[0] > 0.1 and numbers(rows, "ber")[-1] < 1e-2
    rows += ber_rows(f"--scene s.toml --codebook ook --watts 0.01,5000 {QUICK}")
    assert numbers(rows, "watts")[-2:] == approx([0.01, 5000])
    for row in rows:
        channel, snr_db = scene.link(1e6, watts=float(row["watts"]))
        assert float(row["snr_db"]) == approx(snr_db, abs=1e-4)
        assert float(row["received_snr_db"]) == approx(pmstsk.received_snr(channel, snr_db), 1e-5,
                                                       abs=1e-4)


def test_the_information_rate_of_on_off_keying_is_the_textbooks(drawn):
    rows = ber_rows("--codebook ook --show information --plot r.png")
    assert entries(drawn[0]) == ["mutual information", "BICM capacity"]
    rates = numbers(rows, "information")
    assert rates.min() < 0.03 and rates.max() > 0.99
    for row in rows[2:10:3]:
        rate = float(row["information"])
        half = np.sqrt(rate * 10 ** (float(row["ebn0_db"]) / 10))  # of the distance, over sigma
        lost = integrate.quad(lambda z: stats.norm.pdf(z) * np.logaddexp(0, -2 * half * (half + z)),
                              -9, 9)[0]
        assert rate == approx(1 - lost / np.log(2), abs=0.01)


def test_a_coded_curve_counts_its_rate_and_stands_beside_its_limits(drawn):
    rows = ber_rows("--code ldpc-1/2 --frame-bytes 239 --axis ebn0 --show fer --min-errors 3 "
                    "--max-bits 2e4 --plot r.png")
    (plain,) = ber_rows(f"--snr {rows[0]['snr_db']} {QUICK}")
    shift = float(plain["ebn0_db"]) - float(plain["snr_db"]) + 10 * np.log10(2)
    assert numbers(rows, "ebn0_db") - numbers(rows, "snr_db") == approx(shift, abs=0.1)
    assert (rows[0]["fer"], rows[-1]["fer"], rows[0]["bound"]) == ("1", "", "")
    words, bits, curve, *_ = drawn[0].axes[0].lines
    assert [words.get_xdata()[0], bits.get_xdata()[0]] == approx([98.1 + shift, 101.1 + shift],
                                                                 abs=0.15)
    assert curve.get_ydata()[0] == 1 and "mutual-information threshold" in entries(drawn[0])


def test_framed_runs_the_whole_receiver_with_its_impairments():
    (row,) = ber_rows("--framed --clock-ppm 50 --frame-bytes 50 --snr 112 --max-bits 4000")
    alone = pmstsk.simulate("mixed32", pmstsk.channel_matrix(), 112, max_bits=4000, framed=True,
                            frame_bytes=50, impairments={"clock_ppm": 50})
    assert (row["frames"], row["errors"]) == ("10", str(alone.errors))
    assert row["impairments"] == "clock_ppm=50"


def test_repeated_impairments_add_curves_that_plot_tells_apart(drawn):
    rows = ber_rows("--framed --clock-ppm 0 --clock-ppm 50 --frame-bytes 9 --snr 112 --max-bits 99")
    assert [row["impairments"] for row in rows] == ["", "clock_ppm=50"]
    run("plot r.csv --show fer --plot r.png")
    assert entries(drawn[0])[:2] == ["no impairment", "clock-ppm 50"]


def test_a_receiver_that_decodes_nothing_gets_advice():
    result = run("ber --framed --threshold 5 --frame-bytes 9 --snr 120 --max-bits 99")
    assert "Check the SNR, the impairments" in result.output


def test_impairments_without_frames_are_named_and_have_no_bound(drawn):
    options = f"--saturation inf --saturation 0.8 --snr 104 106 {QUICK}"
    rows = ber_rows(options)
    alone = pmstsk.simulate("mixed32", pmstsk.channel_matrix(), 104, max_bits=2000,
                            impairments={"saturation": 0.8})
    assert rows[2]["errors"] == str(alone.errors) != rows[0]["errors"]
    assert [(row["impairments"], bool(row["bound"])) for row in rows[::2]] == [
        ("", True), ("saturation=0.8", False)]
    plain, impaired = run(f"ber {options}").output.split("ml; saturation=0.8\n")
    assert f"{float(rows[0]['bound']):.3e}" in plain and impaired.split("\n")[1].split()[-3] == "-"
    run("plot r.csv --bounds --plot r.png")
    assert entries(drawn[0]) == ["no impairment", "saturation 0.8", "union bound for ML"]
    assert [line.get_linestyle() for line in drawn[0].axes[0].lines].count(":") == 1


@pytest.mark.parametrize("options, expected, in_title", [
    ("--ambient 1e-3 --shot-noise 1e-9 --shot-noise 1e-8",
     ["shot-noise 1e-09", "shot-noise 1e-08"], "ambient 0.001"),
    ("--ambient 1e-3 --shot-noise 0 --shot-noise 1e-8",
     ["ambient 0.001", "ambient 0.001, shot-noise 1e-08"], "ambient 0.001"),
    ("--fov 20 --threshold 0 --fov 30 --threshold 0.1",
     ["fov 20; no impairment", "fov 30; threshold 0.1"], "ml")])
def test_every_impairment_is_in_a_label_or_in_the_title(options, expected, in_title):
    names = [series.names_of(row) for row in ber_rows(f"{options} --snr 100 {QUICK}")]
    assert series.labels(names) == expected and series.shared(names)[-1] == in_title


def test_an_automatic_range_ends_soon_after_an_error_floor_begins():
    rows = ber_rows("--shot-noise 1e-7 --max-bits 5e4")
    floor = pmstsk.simulate("mixed32", pmstsk.channel_matrix(), np.inf, max_bits=50_000,
                            impairments={"shot_noise": 1e-7}).ber
    on_floor = numbers(rows, "snr_db")[numbers(rows, "ber") < 1.2 * floor]
    assert 8 <= np.ptp(on_floor) <= 14


def test_an_automatic_range_follows_a_curve_that_impairments_move_far_to_the_right():
    last = ber_rows("--codebook cb1 --threshold 0.99 --detector brute-force --down-to 1e-3 "
                    "--max-bits 3e4")[-1]
    assert float(last["ber"] or 0) < 1e-3 and float(last["received_snr_db"]) > 60


def test_advice_names_the_impairments_that_leave_no_signal():
    assert "Check the impairments (--threshold)." in run(f"ber --threshold 5 {QUICK}").output


def test_a_codes_cliff_gets_points_between_its_top_and_its_foot():
    rows = ber_rows("--code ldpc-5/6 --min-errors 10 --max-bits 3e5")
    assert any(0 < float(row["fer"] or 0) < 0.5 for row in rows)
    assert np.diff(numbers(rows, "snr_db")).min() < 0.2


@pytest.mark.parametrize("letters", range(16, 60, 3))
def test_no_line_breaks_within_a_quantity(letters):
    text = "LED spacing 0.6 m, velocity (1.0, -0.5) m/s, duration 0.4 s; transmit SNR 96 dB"
    lines = print_names.wrapped(text, letters)
    assert " ".join(lines) == text and max(map(len, lines)) <= letters
    for quantity in "0.6 m", "(1.0, -0.5) m/s", "0.4 s", "96 dB":
        assert any(quantity in line for line in lines)


def test_five_schemes_in_two_rooms_make_a_figure_for_one_column(drawn):
    rows = ber_rows("--codebook mixed32 --codebook ook --codebook sm --codebook gsm:4:2 "
                    "--codebook smp --tx-spacing 0.2 --tx-spacing 0.6 --rare --axis ebn0 "
                    "--min-errors 5 --max-bits 2000 --width column --plot r.pdf")
    reached = {(row["codebook"], row["channel"]) for row in rows if 0 < float(row["ber"]) < 1e-12}
    assert len(reached) == 10
    (figure,), pdf = drawn, Path("r.pdf").read_bytes()
    assert re.search(rb"MediaBox \[ 0 0 252 ", pdf)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert entries(figure) == ["PM-STSK (mixed32)", "OOK", "SM", "GSM (2 of 4)", "SMP, M = 2",
                               "LED spacing 0.2 m", "LED spacing 0.6 m"]
    axes = figure.axes[0]
    assert axes.get_ylim() == (1e-12, 1)
    assert len({(line.get_marker(), line.get_linestyle()) for line in axes.lines}) == 10
    figure.draw_without_rendering()
    box = legend_of(figure).get_window_extent()
    for line in axes.lines:
        shown = line.get_xydata()[line.get_ydata() > 1e-12]
        assert not box.count_contains(axes.transData.transform(shown))


@pytest.mark.thorough
def test_plot_draws_what_ber_drew():
    look = "--axis ebn0 --title $E_b$ --label A --label B --fec-limit --x-range 20:40 --width 9cm"
    run(f"ber --codebook cb1 --codebook cb2 --snr 100,103,120 {QUICK} --csv r.csv --plot a.png "
        + look)
    run("plot r.csv --plot b.png " + look)
    first, second = (matplotlib.image.imread(name) for name in ("a.png", "b.png"))
    assert np.abs(first - second).max() < 0.05


def test_plot_joins_release_1s_file_to_a_new_one_and_obeys_matplotlibrc(drawn):
    run(f"ber --codebook cb2 --snr 100 {QUICK} --csv r.csv")
    with matplotlib.rc_context({"lines.linewidth": 3, "figure.figsize": (4, 3), "ps.fonttype": 3,
                                "axes.prop_cycle": matplotlib.cycler(color=["m", "c"])}):
        run(f"plot {RELEASED} r.csv --axis received-snr --plot r.eps")
    assert entries(drawn[0])[:2] == ["cb1", "cb2"] and drawn[0].get_figwidth() == 4
    line = drawn[0].axes[0].lines[0]
    assert (line.get_linewidth(), line.get_color()) == (3, "m")
    assert line.get_xydata()[0] == approx([23.95788, 0.001317342])
    fonts = Path("r.eps").read_bytes()
    assert b"/sfnts" in fonts and b"Resource-Font" not in fonts


def test_plot_says_when_a_row_has_no_place_on_the_axis():
    Path("r.csv").write_text(RELEASED.read_text().replace("104,", ",", 1))
    assert "no snr_db in 1 rows of cb1" in run("plot r.csv --plot r.svg").errors


def test_a_file_that_a_spreadsheet_has_saved_reads_the_same():
    saved = io.StringIO()
    rows = [[cell.replace(".", ",").replace("e-", "E-") for cell in row] + [""]
            for row in csv.reader(RELEASED.read_text().splitlines())]
    rows[0] = [name.replace("_", " ").title() for name in rows[0]]
    csv.writer(saved, delimiter=";").writerows([["My results"], [], *rows, [""] * 5])
    Path("r.csv").write_bytes(saved.getvalue().encode("utf-16"))
    for new, old in zip(read_results("r.csv"), read_results(RELEASED), strict=True):
        assert {name: new[name] for name in old} == old


def test_a_count_of_no_errors_may_be_written_with_a_decimal_point():
    Path("r.csv").write_text("snr_db,ber,ber_low,ber_high,errors\n130,0.0,0.0,3e-07,0.0\n")
    assert read_results("r.csv")[0]["ber_high"] == 3e-7


@pytest.mark.parametrize("old, new, message", [
    ("ber 1", "ber 2", "use a newer gr-pmstsk"), ("snr_db,", "x_m,", "pmstsk map --plot"),
    ("0.001317342", "1317342", "line 2: '1317342' is impossible"),
    ("3.688811e-05", "0.00", "rounded to 0"), ("104,", "104,5,", "line 2: it has 19 cells")])
def test_a_file_that_cannot_be_trusted_is_refused(old, new, message):
    Path("r.csv").write_text(RELEASED.read_text().replace(old, new, 1))
    assert message in refusal("plot r.csv --plot r.png")


def test_a_row_of_points_with_no_errors_gets_one_arrow(drawn):
    run(f"ber --snr 100 130 131 132 {QUICK} --plot a.svg")
    (arrows,) = drawn[0].axes[0].containers
    assert arrows.lines[0].get_xdata().tolist() == [130]


def test_only_matches_whole_words():
    run(f"ber --codebook sm --codebook gsm:4:2 --codebook smp --snr 100 {QUICK} --csv r.csv")
    assert len(run("plot r.csv --only sm --plot a.svg").report) == 2  # a curve, and the file


@pytest.mark.parametrize("option", ["--codebook cb1,ook", "--code none,ldpc-1/2", "--fov 15,90"])
def test_a_list_is_told_to_repeat_its_option(option):
    assert "repeat the option" in refusal(f"ber {option}")
