# SPDX-License-Identifier: GPL-3.0-or-later
"""Records what a release stores, for the tests beside this file: record.py NUMBER PART...

Source the env.sh of that release's build first.
"""
import argparse
import hashlib
import json
import os
import pickle
import shutil
import tempfile
import wave
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import pmstsk
from gnuradio.pmstsk.blocks.net import station
from gnuradio.pmstsk.cli import main
from gnuradio.pmstsk.transfer import stream_packets

import wire
from record_flowgraphs import record_flowgraphs
from records import HERE, book_of, plain, samples_of

PRESETS = ("cb1", "cb2", "double8", "mixed32")
# Codebook and levels; each is sent with and without FEC.
LINKS = (("cb1", 1), ("cb1", 4), ("cb2", 2), ("double8", 1), ("mixed32", 1), ("mixed32", 2),
         ("perm:2", 1), ("perm:3", 8), ("perm:4", 16), ("perm:6", 1), ("perm:12", 1),
         ("multi:5", 1), ("multi:8", 2), ("1234,4321,2314+3142,1234+2143", 1))
DRIVE = dict(mean_power=0.5, bias=0.1, dimming=0.8, gains=[1, 0.9, 0.8, 1], full_scale=4,
             predistortion=[0, 0.52, 1], lead_slots=101, tail_slots=150, samples_per_slot=5)
# Exact on any processor, as the name of a checkpoint needs.
ROOM = 0.25 + 0.75 * np.eye(4)
SWEEPS = {
    "plain": "--codebook gsm:4:2 --levels 2 --codebook cb1 --snr 6,9 --max-bits 1e5",
    "coded": "--codebook cb1 --code conv-1/2 --code ldpc-3/4 --frame-bytes 100 --snr 1,3 "
             "--max-bits 2e4",
    "framed": "--codebook cb1 --framed --code none --code ldpc-1/2 --frame-bytes 100 "
              "--samples-per-slot 2 --clock-ppm 20 --snr 1,2 --max-bits 2e4",
    "rare": "--codebook cb1 --rare --snr 14,18 --max-bits 2e4"}
OWN_WORDS = ["1234", "4321", "2314+3142", "1234+2143"]
OWN_MATRICES = [[[1, 0], [0, 0.5], [0.25, 0], [0, 1]], [[0, 1], [0.5, 0], [0, 0.25], [1, 0]]]
# Every numbered codebook, and both kinds of a user's own, each with its levels.
BODIES = (("cb1", 4), ("cb2", 1), ("double8", 2), ("mixed32", 1), ("perm:4", 1), ("multi:4", 1),
          ("ook", 2), ("manchester", 2), ("rc", 4), ("sm", 2), ("smp", 2), ("gsm:4:2", 1),
          (OWN_WORDS, 2), (OWN_MATRICES, 1))
# Has every key of the format.
SCENE = """format = "pmstsk-scene 1"
room = {size = [4, 3, 2.5], walls = [0.7, 0.6, 0.5, 0.4], ceiling = 0.75, floor = 0.2}
receiver.position = [2, 1.4, 0.8]

[[led]]
position = [1, 1.5, 2.4]
direction = [0.1, 0, -1]
semi_angle = 45
array = [2, 3]
pitch = 0.02
power = 2
efficacy = 250
bandwidth = 5e6

[[led]]
position = [3, 1.5, 2.5]
photometry = "lamp.ies"
rotation = 30

[[photodiode]]
offset = [-0.02, 0, 0]
direction = [-0.5, 0, 1]
area = 5e-5
fov = 70
concentrator = 1.5
responsivity = 0.4
background = 1e-3
capacitance = 4e-11
temperature = 290
open_loop_gain = 12
transconductance = 0.025

[[photodiode]]
offset = [0.02, 0, 0]
amplifier_noise = 5e-12

[[box]]
low = [1.5, 1, 0]
high = [2.5, 2, 0.75]
reflectance = 0.5
"""
LAMP = ("IESNA:LM-63-2002\nTILT=NONE\n"
        "1 -1 2 3 2 1 2 0 0 0\n1 1 9\n0 45 90\n0 90\n100 70 0\n100 50 0\n")


def write_json(path: Path, entries: dict[str, Any], depth: int = 1) -> None:
    """One line for each entry `depth` levels down, so that it is short and can be read."""
    def text(value: Any, level: int) -> str:
        if level == depth or not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"{' ' * (level + 1)}{json.dumps(key)}: {text(each, level + 1)}"
                                  for key, each in value.items()) + "}"

    path.write_text(text(entries, 0) + "\n")


def run(command: str) -> None:
    if main(command.split()):
        raise SystemExit(f"pmstsk {command} failed")


def record_presets(stored: Path) -> None:
    write_json(stored / "presets.json",
               {name: list(pmstsk.codebook(name).words) for name in PRESETS})


def record_frames(stored: Path) -> None:
    random, cases, light = np.random.RandomState(0), {}, {}
    plans = [(*link, dict(samples_per_slot=2, code=code))
             for link in LINKS for code in ("none", "conv-1/2")]
    for number, (spec, levels, options) in enumerate([*plans, ("cb1", 2, DRIVE)]):
        # One payload is long enough for whatever recurs within a frame.
        payloads = [random.bytes(size) for size in (1500 if number in (8, 9) else 23, 0)]
        name = f"{number}: {spec}"
        cases[name] = dict(codebook=spec, levels=levels, options=options,
                           payloads=[payload.hex() for payload in payloads])
        light[name] = pmstsk.transmit(pmstsk.codebook(spec, levels), payloads, **options)
    write_json(stored / "frames.json", cases)
    np.savez_compressed(stored / "frames.npz", **light)


def record_frames_v2(stored: Path) -> None:
    """Every code, every body and the extremes of a bundle."""
    random, cases, light = np.random.RandomState(0), {}, {}
    mixed, codes = ("mixed32", 1), pmstsk.FEC_CODES
    # Base, body, code, bundle and the payloads' sizes. 600 bytes need several LDPC codewords.
    plans = [(mixed, None, code, 3, (0, 23, 600)) for code in codes]
    plans += [(mixed, None, "ldpc-1/2", 1, (23, 0)), (mixed, None, "none", 32, range(34)),
              (("perm:6", 1), ("multi:6", 2), "ldpc-2/3", 2, (23, 100))]
    plans += [(("cb1", 1) if index % 2 else ("manchester", 1), body, codes[index % len(codes)], 2,
               (23, 1)) for index, body in enumerate(BODIES)]
    for number, (base, body, code, bundle, sizes) in enumerate(plans):
        base, body = (book and dict(spec=book[0], levels=book[1]) for book in (base, body))
        payloads = [random.bytes(size) for size in sizes]
        options = dict(samples_per_slot=2, code=code, bundle=bundle, lead_slots=256, tail_slots=256)
        name = f"{number}: {book_of(body or base).identity}"
        cases[name] = dict(base=base, body=body, identity=book_of(body or base).identity,
                           options=options, payloads=plain(payloads))
        light[name] = pmstsk.transmit(book_of(base), payloads, body=book_of(body), **options)
    write_json(stored / "frames-v2.json", cases)
    np.savez_compressed(stored / "frames-v2.npz", **light)


def record_stream(stored: Path) -> None:
    """The packets of a whole stream, and the end that an interrupted sender gives it."""
    content, number = np.random.RandomState(0).bytes(100), 0x89ABCDEF
    Path("in").write_bytes(content)
    with mock.patch("secrets.randbits", return_value=number):
        run("send --stream in --frame-bytes 70 --to light.npy")
    frames = pmstsk.receive("mixed32", np.load("light.npy")).frames
    digest = hashlib.sha256(content).digest()
    stopped = stream_packets.StreamPacket(stream_packets.Kind.STOPPED, number, 100, digest).pack()
    fields = [(0, at, content[at:at + 48]) for at in (0, 48, 96)]
    fields += [(1, 100, digest)] * 3 + [(2, 100, digest)]
    packets = [dict(bytes=sent, kind=kind, stream=number, offset=offset, data=data)
               for sent, (kind, offset, data)
               in zip([*(frame.payload for frame in frames), stopped], fields, strict=True)]
    write_json(stored / "stream.json", plain(dict(frame_bytes=70, content=content,
                                                  packets=dict(enumerate(packets)))), depth=2)


def record_network(stored: Path) -> None:
    """The fields are what was packed. Each H is at full scale, so that it is packed as it is."""
    random = np.random.RandomState(0)
    gains = random.randint(-32767, 32768, (32, 16))
    gains[0, 0] = 32767
    usual = dict(token=b"TOKEN678", epoch=0x01020304, heard=300, failed=0b1010,
                 received_snr_db=31.25, awaited=258, held=[], channel=None)
    reports = {
        "shortest": usual,
        "with gaps and H": dict(usual, held=[1, 2, 8], received_snr_db=-2.5,
                                channel=np.array([[32767, -8192], [1, 0], [300, 20000]])),
        "longest": dict(token=b"\xff" * 8, epoch=2**32 - 1, heard=65535, failed=2**32 - 1,
                        received_snr_db=100.0, awaited=65535, held=list(range(1, 256)),
                        channel=gains)}
    packed = {name: wire.pack_report(**fields) for name, fields in reports.items()}
    empty = dict(token=b"token123", epoch=0, asks_for_report=False, number=0, datagram=b"",
                 report=b"")
    data = dict(empty, epoch=0xA1B2C3D4, number=65534, datagram=random.bytes(60))
    packets = {"first": dict(empty, asks_for_report=True), "datagram": data,
               "report": dict(empty, report=packed["shortest"]),
               "both": dict(data, asks_for_report=True, report=packed["with gaps and H"])}
    write_json(stored / "network.json", plain({
        "reports": {name: dict(fields, bytes=packed[name]) for name, fields in reports.items()},
        "packets": {name: dict(fields, bytes=wire.pack_packet(**fields))
                    for name, fields in packets.items()}}), depth=2)


def record_scenes(stored: Path) -> None:
    """A user's scene and the one that `room design` makes of it, each with its light and noise."""
    Path("lamp.ies").write_text(LAMP)
    Path("written.toml").write_text(SCENE)
    run("room design written.toml aimed.toml --codebook perm:2 --here --bounces 0")
    for name in "written", "aimed":
        scene = pmstsk.read_scene(f"{name}.toml")
        write_json(Path(f"{name}.json"), plain(dict(
            fields=scene, watts=scene.watts, lumens=scene.lumens, direct=scene.channel(0),
            channel=scene.channel(), noise=scene.noise(1e6))))
    shutil.copytree(".", stored / "scenes")


def record_inspection(stored: Path) -> None:
    """Test frames after a known room, and what `inspect` makes of them."""
    run("send --test-frames 2 --frame-bytes 60 --samples-per-slot 2 --to sent.wav")
    light = samples_of("sent.wav") / 2**15
    room = 0.5 * ROOM + 0.04 * np.tri(4, k=-1)
    heard = room @ light + np.random.RandomState(0).normal(0, 0.004, light.shape)
    os.remove("sent.wav")
    with wave.open("test-frames.wav", "wb") as recording:
        recording.setparams((4, 2, 96000, 0, "NONE", ""))
        recording.writeframes(np.round(2**15 * heard.T).astype("<i2").tobytes())
    # The H that `inspect` measures includes the mean power of all the LEDs.
    np.savetxt("true-channel.txt", room * light.sum(0).mean(), "%.4f")
    run("inspect --from test-frames.wav --json inspect.json --save-channel channel.txt")
    shutil.copytree(".", stored / "inspection")


def record_information(stored: Path) -> None:
    command = ("ber --codebook cb1 --codebook sm --levels 2 --channel room.txt --show information "
               "--snr 0,4,8 --csv out.csv")
    np.savetxt("room.txt", ROOM, "%g")
    Path("arguments.json").write_text(json.dumps(command.split()) + "\n")
    run(command)
    shutil.copytree(".", stored / "information")


def record_sweeps(stored: Path) -> None:
    """Each kind of sweep with its CSV file, stopped just before it deletes its checkpoint."""
    unlink, scratch = Path.unlink, Path.cwd()

    def spare_checkpoints(path: Path, missing_ok: bool = False) -> None:
        if path.suffix != ".json":
            unlink(path, missing_ok)

    for name, options in SWEEPS.items():
        folder = scratch / name
        folder.mkdir()
        os.chdir(folder)
        command = f"ber {options} --channel room.txt --seed 3 --threads 1 --csv out.csv"
        np.savetxt("room.txt", ROOM, "%g")
        Path("arguments.json").write_text(json.dumps(command.split()) + "\n")
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
        with mock.patch.object(Path, "unlink", spare_checkpoints):
            run(command)
        shutil.copytree(".", stored / f"sweep-{name}", ignore=shutil.ignore_patterns("matplotlib"))


def record_results(stored: Path) -> None:
    """One pickle of them all, and the public class and the attributes of each as plain data."""
    light = pmstsk.transmit("cb1", [b"stored", b"twice"], code="ldpc-2/3", body="sm", bundle=2)
    reception = pmstsk.receive("cb1", pmstsk.apply_channel(light, ROOM, 30))
    detector = pmstsk.Detector("cb1", "adaptive")
    detector.run(pmstsk.apply_channel(pmstsk.modulate("cb1", np.arange(999) % 8), ROOM, 30), True)
    Path("lamp.ies").write_text(LAMP)
    Path("scene.toml").write_text(SCENE)
    frames = dict(frame_bytes=100, max_bits=20_000)
    results = {
        "words": pmstsk.codebook(OWN_WORDS, 2), "matrices": pmstsk.codebook(OWN_MATRICES),
        "baseline": pmstsk.codebook("gsm:4:2", 2),
        "reception": reception, "frame": reception.frames[1], "detector": detector.status(),
        "plain": pmstsk.simulate("cb1", ROOM, 6, "adaptive", max_bits=10_000),
        "coded": pmstsk.simulate("cb1", ROOM, 1, code="ldpc-3/4", **frames),
        "framed": pmstsk.simulate("cb1", ROOM, 4, framed=True, **frames),
        "rare": pmstsk.simulate("cb1", ROOM, 16, rare=True, max_bits=10_000),
        "scene": pmstsk.read_scene("scene.toml"),
        "scene link": pmstsk.scene_link("scene.toml", bounces=0),
        "room design": pmstsk.design_room("scene.toml", "perm:2", bounces=0, points=3),
        "receiver": pmstsk.ReceiverStatus(9, 2, 3, 1, "locked", ROOM, 30.5, 21.25, 4),
        "synchroniser": pmstsk.SynchroniserStatus("locked", 900, 2, 1, -12.5),
        "network": pmstsk.NetworkStatus(station.Direction("mixed32@ldpc-3/4", 31.5, 8e4, 70, 2),
                                        None, 5, 6)}
    classes = [name for name in pmstsk.__all__ if isinstance(getattr(pmstsk, name), type)]
    (stored / "results.pickle").write_bytes(pickle.dumps(results, 4))
    write_json(stored / "results.json", {
        name: dict(classes=[each for each in classes if isinstance(value, getattr(pmstsk, each))],
                   attributes=plain(value)) for name, value in results.items()})


PARTS = {"presets": record_presets, "frames-v1": record_frames, "frames-v2": record_frames_v2,
         "stream": record_stream, "network": record_network,
         "scenes": record_scenes, "inspection": record_inspection,
         "information": record_information, "sweeps": record_sweeps, "results": record_results,
         "flowgraphs": record_flowgraphs}


def record(folder: Path, parts: list[str]) -> None:
    if folder.exists():
        raise SystemExit(f"{folder} is already recorded, and a record never changes")
    (folder / "stored").mkdir(parents=True)
    for part in parts:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            PARTS[part](folder / "stored")
            os.chdir(HERE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("number", help="such as 2 or 2.1; it names the new folder")
    parser.add_argument("parts", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    args = parser.parse_args()
    record(HERE / args.number, args.parts)
