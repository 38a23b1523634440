# SPDX-License-Identifier: GPL-3.0-or-later
"""The WAV files that we write, checked against the RIFF and RF64 layouts and with libsndfile."""
import os
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import blocks, gr, pmstsk
from gnuradio.pmstsk import _blocks

import flow
from transfers import piped_into, random_file, run

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")


def chunks_of(content):
    """Each chunk's stated size and its bytes, by name."""
    at, chunks = 12, {}
    while b"data" not in chunks:
        name, size = struct.unpack_from("<4sI", content, at)
        chunks[name] = size, content[at + 8:][:size]
        at += 8 + size + size % 2
    return chunks


def mask_of(content):
    form = chunks_of(content)[b"fmt "][1]
    assert struct.unpack_from("<H", form) == (EXTENSIBLE,)
    return struct.unpack_from("<I", form, 20)[0]


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("leds", [1, 2, 3])
@pytest.mark.parametrize("sample_type, encoding, bits", [
    ("int16", PCM, 16), ("int24", PCM, 24), ("int32", PCM, 32), ("float32", FLOAT, 32)])
def test_every_field_and_sample_is_right(sample_type, encoding, bits, leds, large):
    Path("a.wav").write_bytes(bytes(10**6))
    drives = np.random.default_rng(leds).integers(0, 257, (leds, 9001)) / 256
    flow.outputs(pmstsk.wav_sink("a.wav", leds, 44100, (-0.75, 0.75), None, sample_type, large),
                 streams=drives)
    content, row = Path("a.wav").read_bytes(), leds * bits // 8
    chunks, sizes = chunks_of(content), (len(content) - 8, 9001 * row)
    stated = struct.unpack_from("<I", content, 4)[0], chunks[b"data"][0]
    assert len(content) % 2 == 0 and content[:4] == (b"RF64" if large else b"RIFF")
    assert stated == ((2**32 - 1,) * 2 if large else sizes)
    if large:
        assert struct.unpack_from("<4sI3Q", content, 12) == (b"ds64", 28, *sizes, 9001)
    tag, *fields = struct.unpack_from("<HHIIHH", form := chunks[b"fmt "][1])
    assert fields == [leds, 44100, 44100 * row, row, bits]
    if leds > 2 or bits > 16:
        assert (tag, form[24:]) == (EXTENSIBLE, struct.pack("<H", encoding) + GUID_TAIL)
    else:
        assert (tag, len(form)) == (PCM, 16)
    np.testing.assert_allclose(soundfile.read("a.wav", always_2d=True)[0].T, 1.5 * drives - 0.75,
                               rtol=0, atol=1.25 * 2.0**(1 - bits))


@pytest.mark.parametrize("width", [2, 3, 4])
def test_pcm_is_clipped_and_rounded_to_the_nearest_integer(width):
    samples = np.random.default_rng(width).uniform(-1.1, 1.1, (3, 9001)).astype(np.float32)
    samples[0, :7] = np.nan, np.inf, -np.inf, 0.5, -0.5, 1, -1
    with open("a.wav", "wb") as file:
        flow.outputs(_blocks.wav_writer(file.fileno(), 3, 8000, f"int{8 * width}", False),
                     streams=samples)
    scaled = np.nan_to_num(samples.T.astype(float).clip(-1, 1)) * (2.0**(8 * width - 1) - 1)
    assert chunks_of(Path("a.wav").read_bytes())[b"data"][1] == b"".join(
        round(each).to_bytes(width, "little", signed=True) for each in scaled.ravel().tolist())


@pytest.mark.parametrize("channels", range(3, 25))
def test_no_channel_is_the_subwoofer(channels):
    pmstsk.wav_sink("a.wav", 1, connectors=[channels])
    mask = mask_of(Path("a.wav").read_bytes())
    assert not mask & 0x8 and mask < 2**18  # Microsoft defines 18 positions
    assert mask.bit_count() == (channels if channels < 18 else 0)


@pytest.mark.parametrize("options", ["", "--stream"])
def test_four_leds_are_marked_as_quadraphonic(options):
    random_file("in", 5)
    run(f"send in --to a.wav {options}")
    with piped_into("cat > b.wav") as pipe:
        run(f"send in --to wav:{pipe} {options}")
    assert mask_of(Path("a.wav").read_bytes()) == mask_of(Path("b.wav").read_bytes()) == 0x33


def test_a_rate_that_the_header_cannot_state_is_refused_before_the_file_is_emptied():
    Path("a.wav").write_text("old")
    with pytest.raises(ValueError, match=f"at most {2**28 - 1} samples"):
        pmstsk.wav_sink("a.wav", rate=2**28, sample_type="float32")
    assert Path("a.wav").read_text() == "old"
    pmstsk.wav_sink("a.wav", rate=2**28 - 1, sample_type="float32")
    assert soundfile.info("a.wav").samplerate == 2**28 - 1


def test_a_sink_whose_pipe_is_full_can_be_stopped():
    os.mkfifo("a.wav")
    reader = os.open("a.wav", os.O_RDONLY | os.O_NONBLOCK)
    flowgraph, sink = gr.top_block(), pmstsk.wav_sink("a.wav", 1)
    flowgraph.connect(blocks.null_source(gr.sizeof_float), sink)
    flowgraph.start()
    flow.wait_for(lambda: sink.written() > 20_000)
    flowgraph.stop()
    flow.finish(flowgraph)
    assert len(chunks_of(os.read(reader, 2**21))[b"data"][1]) == 2 * sink.written()
    os.close(reader)


@pytest.mark.thorough
def test_a_file_turns_into_rf64_at_4_gib():
    if shutil.disk_usage(".").free < 2**33:
        pytest.skip("it needs 8 GiB of free disk space")
    rows, pattern = 2**28 + 1001, np.arange(4099) / 8192
    flowgraph, sink = gr.top_block(), pmstsk.wav_sink("a.wav", sample_type="float32")
    head = blocks.head(gr.sizeof_float, rows)
    flowgraph.connect(blocks.vector_source_f(pattern, True), head)
    for led in range(4):
        flowgraph.connect(head, (sink, led))
    try:
        flowgraph.run()
        info = soundfile.info("a.wav")
        assert (info.format, info.frames) == ("RF64", rows)
        for start in (0, rows - 2000):
            np.testing.assert_allclose(soundfile.read("a.wav", 2000, start)[0][:, 3],
                                       0.9 * pattern[(start + np.arange(2000)) % 4099], atol=1e-6)
    finally:
        os.truncate("a.wav", 0)
