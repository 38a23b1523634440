# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release stored opens whole, and what it sent is still sent. Only public names are used."""
import csv
import json
import pickle
import shutil
import wave
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import main

DATA = Path(__file__).parents[1] / "data"
TEXT = b"Light carries this file.\n"


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def samples_of(path):
    with wave.open(str(path)) as recording:
        samples = np.frombuffer(recording.readframes(recording.getnframes()), "<i2")
        return samples.reshape(-1, recording.getnchannels()).T


def transmissions(release):
    cases = json.loads((release / "stored/frames.json").read_text())
    with np.load(release / "stored/frames.npz") as light:
        for name, case in cases.items():
            yield (name, pmstsk.codebook(case["codebook"], case["levels"]),
                   [bytes.fromhex(text) for text in case["payloads"]], case["options"], light[name])


def test_released_frames_decode_after_a_noisy_room(release):
    for name, book, payloads, options, light in transmissions(release):
        room = 0.2 + 0.8 * np.eye(book.leds)
        heard = room @ light + np.random.RandomState(1).normal(0.3, 0.002, light.shape)
        frames = pmstsk.receive(book, heard, options["samples_per_slot"]).frames
        assert [(frame.sequence, frame.payload, frame.fec) for frame in frames] == [
            (*each, options["fec"]) for each in enumerate(payloads)], name


def test_the_same_frames_are_sent(release):
    for name, book, payloads, options, light in transmissions(release):
        np.testing.assert_allclose(pmstsk.transmit(book, payloads, **options), light, atol=1e-6,
                                   rtol=1e-6, err_msg=name)


def test_presets_keep_their_words(release):
    for name, words in json.loads((release / "stored/presets.json").read_text()).items():
        assert list(pmstsk.codebook(name).words) == words, name


def test_computed_words_keep_their_order():
    lines = (DATA / "word-order-v1.txt").read_text().splitlines()
    vectors = [line.split() for line in lines if not line.startswith("#")]
    books = {spec: pmstsk.codebook(spec) for spec in {vector[0] for vector in vectors}}
    assert books
    for spec, index, *slots in vectors:
        (light,) = pmstsk.modulate(books[spec], [int(index)])
        assert [",".join(map(str, np.flatnonzero(slot) + 1)) for slot in light.T] == slots


def test_a_codebook_file_opens():
    book = pmstsk.codebook(DATA / "codebook-v1.txt")
    assert (book.words, book.levels) == (["1234", "4321", "2314+3142", "1234+2143"], 2)
    assert pmstsk.read_codebook(DATA / "codebook-v1.txt") == (book.words, 2)


def test_a_recording_of_frames_decodes():
    plain, coded = pmstsk.receive("mixed32", samples_of(DATA / "frame-v1.wav"), 2).frames
    assert (plain.fec, coded.fec, plain.payload) == (False, True, coded.payload)


def test_a_recording_of_a_file_decodes_and_the_same_packets_are_sent():
    assert main(["receive", "out", "--from", f"wav:{DATA / 'transfer-v1.wav'}"]) == 0
    assert Path("out").read_bytes() == TEXT
    old = pmstsk.receive("mixed32", samples_of(DATA / "transfer-v1.wav")).frames
    frame_bytes = 50 + int.from_bytes(old[0].payload[4:6], "big")
    assert main(["send", "out", "--to", "wav:new.wav", "--frame-bytes", str(frame_bytes)]) == 0
    new = pmstsk.receive("mixed32", samples_of("new.wav")).frames
    assert [frame.payload for frame in new] == [frame.payload for frame in old]


def test_a_partial_file_needs_only_its_missing_piece():
    for ending in (".partial", ".partial.map"):
        shutil.copy(DATA / f"transfer-v1{ending}", f"out{ending}")
    description = Path("out.partial.map").read_bytes()[7:49]
    piece = int.from_bytes(description[:2], "big")
    packet = b"PMF\x01" + description + b"\0\0\0\1" + TEXT[piece:2 * piece]
    for led, samples in enumerate(pmstsk.transmit("mixed32", [packet])):
        samples.tofile(f"{led}.raw")
    assert main(["receive", "out", "--from", "raw:0.raw,1.raw,2.raw,3.raw"]) == 0
    assert Path("out").read_bytes() == TEXT


def test_an_interrupted_sweep_resumes_and_its_csv_keeps_its_columns(release):
    shutil.copytree(release / "stored/sweep", ".", dirs_exist_ok=True)
    (checkpoint,) = Path("cache/pmstsk").iterdir()
    content = json.loads(checkpoint.read_text())
    stored = [point["counts"] for point in content["points"]]
    for counts in stored:
        counts["errors"] += 1  # or a fresh run would give the same counts
    checkpoint.write_text(json.dumps(content))
    assert main(json.loads(Path("arguments.json").read_text())) == 0
    rows = rows_of("out.csv")
    assert sorted((int(row["bits"]), int(row["errors"])) for row in rows) == sorted(
        (counts["bits"], counts["errors"]) for counts in stored)
    columns = list(rows_of(DATA / "ber-v1.csv")[0])
    assert list(rows[0])[:len(columns)] == columns


def test_pickles_load_with_their_attributes(release):
    for value, attributes in pickle.loads((release / "stored/objects.pickle").read_bytes()):
        assert type(value) is getattr(pmstsk, type(value).__name__)
        for name, expected in attributes.items():
            assert getattr(value, name) == pytest.approx(expected), f"{value!r}.{name}"
