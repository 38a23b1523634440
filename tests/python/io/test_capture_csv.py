# SPDX-License-Identifier: GPL-3.0-or-later
"""`open_capture` on text, laid out as oscilloscopes, programs and spreadsheets write it."""
import numpy as np
import pytest
from capture_files import check, noise, piped, samples_of
from gnuradio import pmstsk

X = noise(300, 2)
T = (np.arange(300) - 100) * 4e-6
N = np.arange(300)


def rows(form, *columns):
    return "".join(form % tuple(row) + "\n" for row in np.column_stack(columns).tolist())


def beside(settings, text):
    """Three cells before each row, as on Tektronix's small models."""
    return "".join(f"{settings[at] if at < len(settings) else ',,'},{line}\n"
                   for at, line in enumerate(text.splitlines()))


def labview(times, segments=1, mark=".", skipped=0):
    """`times` is the setting X_Columns. Each segment starts `skipped` samples after the last."""
    text = (f"LabVIEW Measurement\t\nSeparator\tTab\nMulti_Headings\tYes\nX_Columns\t{times}\n"
            "Time\t10:00:00.5\n***End_of_Header***\t\n")
    gap = "\t\t" if times == "Multi" else "\t"
    for at, part in enumerate(np.split(N, segments)):
        t, x = (part + at * skipped) * 4e-6, X[part] * [1, 1e3]
        each = [("Samples", len(part), len(part)), ("Date", "2020/01/02", "2020/01/02"),
                ("Y_Unit_Label", "Volts", "mV"), ("X_Dimension", "Time", "Time"),
                ("X0", f"{t[0]:.16E}", f"{t[0]:.16E}"), ("Delta_X", "4.000000E-6", "4.000000E-6")]
        text += "\t\nChannels\t2\t\t\n" + "".join(f"{name}\t{a}{gap}{b}\t\n" for name, a, b in each)
        text += "***End_of_Header***\t\t\t\nX_Value\tai0\t" + "X_Value\t" * (times == "Multi")
        text += "ai1\tComment\n" + {
            "No": rows("\t%.7f\t%.6f", x), "One": rows("%.6f\t%.7f\t%.6f", t, x),
            "Multi": rows("%.6f\t%.7f\t%.6f\t%.6f", t, x[:, 0], t, x[:, 1]),
        }[times].replace("\n", "\tlamp on\n", 1)
    return text.replace(".", mark)


BARE = rows("%r,%r", X)
PLAIN = "TIME,CH1,CH2\n" + rows("%.4e,%.7f,%.7f", T, X)
LAYOUTS = {
    "Tektronix MSO": "Model,MSO3012\nFirmware Version,2.40\n\nHorizontal Units,s,\n"
    "Sample Interval,4e-06,\nRecord Length,300,\nGating,0.0% to 100.0%,\nVertical Scale,0.05,0.05\n"
    ",,\n,,\nLabel,,\n" + PLAIN,
    "Tektronix TBS": beside(
        ["Record Length,3.000000e+02,", "Sample Interval,4.000000e-06,", ",,", "Source,CH1,",
         "Firmware Version,FV:v4.06,"], rows("%17.12f,%12.7f,%12.7f,", T, X)),
    "Tektronix, a group a channel": beside(
        ['"Record Length",300,"Points"', '"Sample Interval",4e-6,s'],
        rows("%.8e,%.7f,,,,,%.8e,%.7f", T, X[:, 0], T, X[:, 1])),
    "Keysight InfiniiVision": "x-axis,1,2\nsecond,Volt,Volt\n" + rows("%+.6E,%+.7E,%+.7E", T, X),
    "Keysight Infiniium": ",Channel 1,Channel 2\nPoints:,300,300\nXInc:,4.0E-06,4.0E-06\n"
    "Date:,19 NOV 2025,19 NOV 2025\nTime:,14:23:42,14:23:42\n"
    "Time Tags (Channel 1),Channel 1,Channel 2\n" + rows("%.8E,%.7f,%.7f", T, X),
    "Rigol DS1000Z": "X,CH1,CH2,D7-D0,Start,Increment,\nSequence,Volt,Volt,,-4.0e-04,4.000000e-06\n"
    + rows("%d,%.7e,%.7e,0x00,", N, X),
    "Rigol DS1000E": "Time,X(CH1),X(CH2),\nSecond,Volt,Volt,\n"
    + rows("%.7e,%.7e,%.7e,", T.astype("f4"), X),
    "Rigol, no times": "CH1V,CH2V,t0 =-4.000000e-04, tInc = 4.000000e-06,\n"
    + rows("%.7e,%.7e,,", X),
    "Siglent": "Record Length,Analog:300\nSample Interval,CH1:0.0000040000000\n"
    "Vertical Units,CH1:V,,,\nHorizontal Units,us,,,\nSource,CH1,CH2\nSecond,Volt,Volt\n"
    + rows("% .11f,%.7f,%.7f", T, X),
    "PicoScope": "Time;Channel A;Channel B\n(ms);(mV);(V)\n\n"
    + rows("%.8f;%.8f;%.8f", T * 1e3, X * [1e3, 1]).replace(".", ","),
    "PicoScope text": "Zeit\tKanal A\tKanal B\n(µs)\t(V)\t(mV)\n\n"
    + rows("%.8f\t%.8f\t%.8f", T * 1e6, X * [1, 1e3]),
    "wide brackets": "Time （ms）,A （mV）,B\n" + rows("%.3f,%r,%r", T * 1e3, X * [1e3, 1]),
    "OWON": "Channel\t\t  :,CH1,CH2\nPeriod \t  :,T=667.4us,T=?\nVoltage per ADC value:,20.00mV,"
    "20.00mV\nTime interval\t  :,4.00uS,4.00uS\n\nindex,CH1_Voltage(mV),CH2_Voltage(mV)\n"
    + rows("%d,%r,%r", N + 1, X * 1e3),
    "Saleae": "Time [s],Channel 0,Channel 1\n" + rows("%.9f,%.7f,%.7f", T, X),
    "NumPy": "# time (ms) a (mV) b\n" + rows("%.18e %.18e %.18e", T * 1e3, X * [1e3, 1]),
    **{f"the heading {heading!r} over {form!r}": f"{heading}\n" + rows(form, T * 1e3, X * [1, 1e3])
       for form in ("%r %r %r", "%r,%r,%r") for heading in (
           "Time (ms)   CH 1 (V)   CH 2 (mV)", "# Time (ms), PD1 (V), PD2 (mV)",
           "# t (ms) left PD (V) right PD (mV)", "Time (ms) Channel A Channel B (mV)",
           "Time (ms),A (V),B (mV)\n# run 3 of the day\n# dark\n# lamps off, at last")},
    "a period as a fraction": "Sample period: 1/250000\n" + BARE,
    "averages on the right": PLAIN.replace("\n-3.96", ",,0.51,0.5\n-3.96"),
    "pandas": ",0,1,2\n" + rows("%d,%r,%r,%r", N, T, X),
    "pandas under a title": "Run 3\n\n,0,1,2\n" + rows("%d,%r,%r,%r", N, T, X),
    "a quoted comment": '"# Sample rate","250000"\n' + BARE,
    "LabVIEW under a title": "Run 3\n" + labview("No", 3),
    "a stated rate": "#Sample rate: 250 kHz\n" + rows("%r, %r", X),
    "quoted commas": '"t","a","b"\n'
    + rows('"%r";"%r";"%r"', T, X).replace(".", ",").replace(";", ","),
    "Tektronix Peak Detect": "TIME,CH1,CH1 Peak Detect,CH2,CH2 Peak Detect\n"
    + rows("%.4e,%r,%r,%r,%r", T, X[:, 0], X[:, 0] + 0.04, X[:, 1], X[:, 1] - 0.04),
    "Tektronix, only Peak Detect": "TIME,CH1 Peak Detect,CH2 Peak Detect\n"
    + rows("%.4e,%r,%r", T, X),
    "LabVIEW": labview("One"),
    "LabVIEW, no times": labview("No"),
    "LabVIEW, times for each": labview("Multi"),
    "LabVIEW, segments": labview("One", 30),
    "LabVIEW, segments with decimal commas": labview("No", 3, ","),
    "LabVIEW with commas": labview("One", 3).replace("\t", ",").replace("Tab", "Comma"),
    "stray NULs": "Time\tA\tB\n\0s\t( V )\t( mV )\n\0" + rows("%r\t%r\t%r", T, X * [1, 1e3]),
    "NULs at the end": rows("%.6f,%r,%r", T, X)[:-1] + "\0\n" + "\0" * 512,
    "settings on the right": rows("%r,%r,%r,,,", T, X).replace(",,,", ",,Memory Length,300", 1),
    "a rate on the right": BARE.replace("\n", ",Length,300\n", 1).replace(
        "300\n" + rows("%r,%r", X[1:2]), "300\n" + rows("%r,%r,Sample Interval,4e-6", X[1:2])),
    "sigrok": "; Channels (2/2): A, B\n; Samplerate: 250 kHz\nV DC,V DC\n" + BARE,
    "Scopy": ";Nr of samples,300\n;Sample rate,250000\nSample,CH1(V),CH2(V)\n"
    + rows("%d,%r,%r", N, X),
    "semicolons and an index": "; Samplerate: 250 kHz\n;Channel A;Channel B (mV)\n"
    + rows("%d;%r;%r", N, X * [1, 1e3]),
    "a rate with a decimal comma": "# Sample rate: 0,25 MHz\n" + BARE,
    "a rate with thousands marks": "Sample rate: 250 000 Hz\n" + BARE,
    "columns reversed": ",4e-06,Sample Interval\n,300,Record Length\nCH1,CH2,TIME\n"
    + rows("%r,%r,%r", X, T),
    "labels and units": rows("t=%d us, left: %r V, PD 2: %r mV", N * 4, X * [1, 1e3]),
    "a footer": PLAIN + "\nEnd of record\nMean,0.1,0.2\n",
    "cut short": PLAIN + "8.0000e-04,0.5",
    "a comment": PLAIN.replace("\n0.0000e+00", "\n# trigger\n\n0.0000e+00"),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scope"


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_volts_and_the_rate(path, name):
    path.write_text(LAYOUTS[name], "utf-8")
    assert "missing" not in check(path, X, 250e3)


@pytest.mark.parametrize("encoding, newline", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"),
                                               ("cp1252", "\r")])
def test_a_long_file_reads_in_any_encoding_from_a_pipe(encoding, newline):
    x = noise(12_000, 2)
    text = "Time;A;B\n(µs);(V);(V)\n" + rows("%d;%r;%r", np.arange(12_000) * 4, x).replace(".", ",")
    with piped(text.replace("\n", newline).encode(encoding)) as pipe:
        assert check(pipe, x, 250e3) == ""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("padding", [0, 1])
def test_a_unit_is_read_after_a_long_preamble(path, encoding, padding):
    x = noise(9000, 2)
    text = (" " * padding + "Remark: all is well\n" * 300 + "Time (µs),A,B\n"
            + rows("%d,%r,%r\n# " + "µ" * 40, np.arange(9000) * 4, x))
    path.write_bytes(text.encode(encoding))
    check(path, x, 250e3)


@pytest.mark.parametrize("form, rate, start, error", [
    ("%.2E", 40e3, -0.025, 1e-3), ("%.5f", 96e3, 0, 1e-4), ("%.4e", 96e3, 0.9, 1e-3),
    ("%.5e", 250e3, 0.98, 1e-4), ("%.6f", 44.1e3, 1.7e9, 1e-4), ("%.6g", 312_500, 0, 1e-9)])
def test_times_with_few_digits_give_the_rate_and_no_false_jump(path, form, rate, start, error):
    path.write_text(rows(form + ",%d", start + np.arange(20_000) / rate, noise(20_000, 1) * 128))
    capture = pmstsk.open_capture(path)
    assert samples_of(capture).shape == (20_000, 1)
    assert capture.rate == pytest.approx(rate, rel=error) and "missing" not in str(capture.notes)


def test_times_that_never_change_leave_the_stated_rate_or_none(path):
    text = "Time,A,B\n" + rows("%.2e,%r,%r", T * 1e-4 - 0.025, X)
    path.write_text(text)
    assert "too few digits" in check(path, X, None)
    path.write_text("Sample Rate,2.5GSa/s\n" + text)
    check(path, X, 2.5e9)


def test_the_times_win_over_a_stated_rate(path):
    path.write_text("Sample Rate,1e9\n" + PLAIN)
    assert "states 1e+09 samples a second, but its times give 250000" in check(path, X, 250e3)


def test_over_range_marks_and_empty_cells_are_filled_and_noted(path):
    cells = [[f"{value:.7f}".replace(".", ",") for value in row] for row in np.c_[T, X]]
    cells[0][1], cells[7][1], cells[9][2], cells[11][2] = "", "∞", "-Infinity", ""
    path.write_text("".join(";".join(row) + "\n" for row in cells), "utf-8")
    expected = X.copy()
    expected[[0, 7], 0] = X[1, 0], np.delete(X[:, 0], [0, 7]).max()
    expected[[9, 11], 1] = np.delete(X[:, 1], [9, 11]).min(), X[10, 1]
    notes = check(path, expected, 250e3)
    assert notes.count("over range") == notes.count("missing") == 2


def test_decimal_commas_may_first_appear_after_a_silence(path):
    path.write_text("0;0\n" * 3000 + rows("%r;%r", X).replace(".", ","))
    check(path, np.r_[np.zeros((3000, 2)), X], None)


def test_three_decimals_are_not_taken_for_thousands_if_the_first_rows_rule_that_out(path):
    counts = noise(3000, 2) * 128 + 500
    path.write_text("Time (s),A0,A1\n" + rows("%.3f,%d,%d", np.arange(3000) / 500, counts))
    check(path, counts, 500)


@pytest.mark.parametrize("unit", ["(x1e-6 s)", "[10 us]", "(x1e-6)"])
def test_a_unit_of_time_with_a_factor_gives_no_rate_rather_than_a_wrong_one(path, unit):
    path.write_text(f"Time {unit},A,B\n" + rows("%d,%r,%r", 4 * N, X))
    assert "unknown unit" in check(path, X, None)


def test_each_channel_may_have_a_file(tmp_path):
    paths = [tmp_path / "F0000CH1.CSV", tmp_path / "F0000CH2.CSV"]
    for path, x in zip(paths, X.T):
        path.write_text(beside(["Sample Interval,4e-06,"], rows("%.12f,%r,", T, x)))
    assert check(paths, X, 250e3) == ""


def test_notes_name_what_was_left_out_or_assumed(path):
    path.write_text(LAYOUTS["Tektronix Peak Detect"])
    assert "Peak Detect columns are left out" in check(path, X, 250e3)
    path.write_text("Segment,TrigTime,Since\n#1,02-Jan-2020 10:00:00,0\nTime,Ampl\n"
                    + rows("%r,%r", T, X[:, 0]))
    assert check(path, X[:, :1], 250e3) == f"{path}: 'Time' is taken as the time in seconds"


def test_a_first_row_under_names_is_samples_though_it_counts_up(path):
    path.write_text("a,b\n0,1\n" + BARE)
    check(path, np.r_[[[0, 1]], X], None)


def test_a_rate_whose_comma_may_mark_thousands_is_not_guessed(path):
    path.write_text("# Sample rate: 44,100 Hz\n" + BARE)
    check(path, X, None)


COUNTS = X * 128 + 500
LOG = rows("%d,%d", COUNTS)


@pytest.mark.parametrize("text", [
    "5\n" + LOG,
    "7\nready\n" + LOG,
    "12,500\n301,4\nready\n" + LOG,
    "301,4301,488\n" + LOG,
    "\0\x04\xfe\xf8301,488\n" + LOG,
    "=~=~= PuTTY log 2024.01.02 10:00:00 =~=~=\n88\n" + LOG,
    rows("A0:%d,A1:%d", COUNTS),
    "0,A1:488\n" + rows("A0:%d,A1:%d", COUNTS) + "A0:3",
    "ready\n" + rows("Sensor 1 = %d\tSensor 2 = %d", COUNTS),
    rows("A0: %d A1: %d ", COUNTS),
    rows("\x1b[32mlight: %d,%d\x1b[0m", COUNTS),
    rows("10:00:01.250 -> %d %d", COUNTS),
    rows("[2024-01-02 10:00:01.250] A0:%d,A1:%d", COUNTS),
], ids=lambda text: ascii(text[:20]))
def test_a_log_of_a_serial_port_gives_its_whole_rows(path, text):
    path.write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    check(path, COUNTS, None)


def test_a_log_may_start_within_its_first_time(path):
    path.write_text("678,1,2\n" + rows("%d,%d,%d", 12_345_678 + 500 * N, COUNTS))
    assert "first row is left out" in check(path, COUNTS, 1 / 500)


def with_line(number, text):
    lines = PLAIN.splitlines()
    lines[number - 1] = text
    return "\n".join(lines) + "\n"


def test_what_is_left_out_or_not_understood_is_noted(path):
    path.write_text(with_line(2, "about -4e-04,0.5,0.5"))
    assert "in line 2 is taken as a heading" in check(path, X[1:], 250e3)
    path.write_text("Time,CH1,CH2,CH3 (lx)\n" + rows("%r,%r,,%r", T, X))
    notes = check(path, X, 250e3)
    assert "'CH2' has no samples" in notes and "unit of 'CH3 (lx)' is not known" in notes


@pytest.mark.parametrize("text, message", [
    ("Dear reader,\n" * 99, "no table of 65 rows"),
    ("# t (ms) a (mV) b (V) c (mV)\n" + PLAIN.partition("\n")[2],
     "line 1: the units .* cannot be matched"),
    ("1,0\n0,1\n", "no table of 65 rows"),
    (rows(",".join(["%r"] * 300), X.T), "transpose"),
    (",".join(map(str, noise(50_000, 1).ravel())), "transpose"),
    (with_line(2, "-4.0000e-04,O.5,0.5"), "line 2: 'O.5' in column 2 is not a number"),
    (with_line(90, "0,0.5"), "line 90: .* fewer cells"),
    (with_line(90, "0,0,5,0.5"), "line 90: .* more numbers"),
    (with_line(90, '0,"0,5",0.5'), "line 90: .* another decimal mark"),
    (PLAIN + PLAIN, "line 302: 'TIME,CH1,CH2' stands among the samples"),
    (rows("%d,%r,%r", N, X).replace(".", ","), "commas seem to mark decimals"),
    (rows("%r;%r mV", T, X[:, 0]), "in column 2 is not a plain number"),
    (rows("%.3f;%d", 1.5 + X[:, 0] / 3, N % 7).replace(".", ","), "decimals or thousands"),
    (rows("%r,%r,%r", -T, X), "run backwards"),
    ("Time [s],Channel 0\n" + rows("%.9f,%d", np.cumsum(1.01 + X[:, 0]) / 1e5, N % 2), "evenly"),
    (with_line(90, "-4.8000e-05,0.1\0" + "25,0.5"), r"line 90: '0.1\\x0025'|line 90: .*NUL"),
    (with_line(9, "ready"), "line 9: 'ready' stands among the samples"),
    (rows("A0:%d\nA1:%d", COUNTS), "labelled 'A.:' and others 'A.:'"),
    (rows("A0:%d,A1:%d", COUNTS) + "A1:1,A0:2\nA0:1,A1:2\n", "line 301: 'A1:1,A0:2' stands"),
    (rows("A: %d %d", COUNTS) + "A: 301488\nA: 1 2\n", "line 301: 'A: 301488' stands"),
    (labview("No", 3, skipped=2), "segment at X0 = 0.000408 does not follow"),
    (labview("No").replace("X_Dimension\tTime", "X_Dimension\tFrequency"), "not a spectrum"),
    (rows("%r,%r,%r,%r", T, X[:, 0], T + 1e-4, X[:, 1]), "times start 0.0001 s apart"),
    (rows("%r,%r,%r,%r", T, X[:, 0], 2 * T, X[:, 1]), "different steps"),
], ids=lambda value: value if len(value) < 50 else "")
def test_an_unclear_table_is_refused_with_the_cause(path, text, message):
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        samples_of(pmstsk.open_capture(path))
