# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a release for the tests beside this file: record.py SOURCE NUMBER.

SOURCE is the release's source tree. Source its build's env.sh first.
"""
import argparse
import json
import os
import pickle
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import main

import interface

LICENCE = "SPDX-License-Identifier: GPL-3.0-or-later"
NEED_NO_DEVICE = ("loopback", "coded", "interactive", "packets", "wav_transmit", "wav_receive")
PRESETS = ("cb1", "cb2", "double8", "mixed32")
# Codebook and levels; each is sent with and without FEC.
LINKS = (("cb1", 1), ("cb1", 4), ("cb2", 2), ("double8", 1), ("mixed32", 1), ("mixed32", 2),
         ("perm:2", 1), ("perm:3", 8), ("perm:4", 16), ("perm:6", 1), ("perm:12", 1),
         ("multi:5", 1), ("multi:8", 2), ("1234,4321,2314+3142,1234+2143", 1))
DRIVE = dict(mean_power=0.5, bias=0.1, dimming=0.8, gains=[1, 0.9, 0.8, 1], full_scale=4,
             predistortion=[0, 0.52, 1], lead_slots=101, tail_slots=150, samples_per_slot=5)
SWEEP = ("ber --codebook cb1 --levels 2 --channel room.txt --detector ml,adaptive --snr 6,9 "
         "--max-bits 1e5 --seed 3 --threads 1 --csv out.csv").split()


def write_json(path: Path, entries: dict[str, Any], depth: int = 1) -> None:
    """One line for each entry `depth` levels down, so that it is short and can be read."""
    def text(value: Any, level: int) -> str:
        if level == depth or not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"{' ' * (level + 1)}{json.dumps(key)}: {text(each, level + 1)}"
                                  for key, each in value.items()) + "}"

    path.write_text(text(entries, 0) + "\n")


def record_sources(source: Path, folder: Path) -> None:
    for header in source.glob("include/**/*.h"):
        bare = re.sub(r"/\*.*?\*/|//[^\n]*", "", header.read_text(), flags=re.S)
        copy = folder / header.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(f"/* {LICENCE} */\n" + re.sub(r"\s*\n", "\n", bare).lstrip())
    for program in source.glob("examples/c/*.c"):
        text = program.read_text()
        (folder / "programs" / program.name).write_text(
            text if LICENCE in text else f"/* {LICENCE} */\n{text}")
    for flowgraph in source.glob("examples/*.grc"):
        shutil.copy(flowgraph, folder / "examples")
    with tempfile.TemporaryDirectory() as home:
        subprocess.run(["grcc", "--output", folder / "examples",
                        *(source / f"examples/{name}.grc" for name in NEED_NO_DEVICE)],
                       env={**os.environ, "HOME": home}, check=True)


def record_frames(stored: Path) -> None:
    random, cases, light = np.random.RandomState(0), {}, {}
    plans = [(*link, dict(samples_per_slot=2, fec=fec)) for link in LINKS for fec in (False, True)]
    for number, (spec, levels, options) in enumerate([*plans, ("cb1", 2, dict(DRIVE, fec=False))]):
        # One payload is long enough for whatever recurs within a frame.
        payloads = [random.bytes(size) for size in (1500 if number in (8, 9) else 23, 0)]
        name = f"{number}: {spec}"
        cases[name] = dict(codebook=spec, levels=levels, options=options,
                           payloads=[payload.hex() for payload in payloads])
        light[name] = pmstsk.transmit(pmstsk.codebook(spec, levels), payloads, **options)
    write_json(stored / "frames.json", cases)
    np.savez_compressed(stored / "frames.npz", **light)


def record_sweep(folder: Path) -> None:
    """A sweep stopped just before it deletes its checkpoint. H is exact on any processor."""
    os.chdir(folder)
    np.savetxt("room.txt", 0.25 + 0.75 * np.eye(4), "%g")
    Path("arguments.json").write_text(json.dumps(SWEEP) + "\n")
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    unlink = Path.unlink

    def spare_checkpoints(path: Path, missing_ok: bool = False) -> None:
        if path.suffix != ".json":
            unlink(path, missing_ok)

    with mock.patch.object(Path, "unlink", spare_checkpoints):
        if main(SWEEP):
            raise SystemExit("the sweep failed")
    os.remove("out.csv")


def record_objects(stored: Path) -> None:
    """Each beside the values of its attributes, as plain data."""
    room = 0.25 + 0.75 * np.eye(4)
    reception = pmstsk.receive("cb1", room @ pmstsk.transmit("cb1", [b"stored"]))
    detector = pmstsk.Detector("cb1")
    detector.run(pmstsk.apply_channel(pmstsk.modulate("cb1", np.arange(999) % 8), room, 30), True)
    objects = [pmstsk.codebook("mixed32", 2), pmstsk.codebook("sm", 2), pmstsk.codebook("perm:12"),
               pmstsk.codebook(["1234", "2314+3142"]), reception, *reception.frames,
               detector.status(), pmstsk.simulate("cb1", room, 6, max_bits=10_000)]
    pairs = []
    for value in objects:
        attributes = {}
        for name in dir(value):
            each = getattr(value, name)
            if name[0] != "_" and isinstance(each, (int, float, str, bytes, tuple, np.ndarray)):
                attributes[name] = each
        pairs.append((value, attributes))
    (stored / "objects.pickle").write_bytes(pickle.dumps(pairs, 4))


def record(source: Path, folder: Path) -> None:
    if (folder / "python.json").exists():
        raise SystemExit(f"{folder} is already recorded, and a record never changes")
    for part in ("programs", "examples", "stored/sweep"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    record_sources(source, folder)
    write_json(folder / "stored/presets.json",
               {name: list(pmstsk.codebook(name).words) for name in PRESETS})
    record_frames(folder / "stored")
    record_objects(folder / "stored")
    record_sweep(folder / "stored/sweep")
    write_json(folder / "command.json", interface.commands(), depth=2)
    write_json(folder / "grc.json", interface.grc_blocks(), depth=3)
    write_json(folder / "python.json", interface.python_names())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("number", help="such as 1 or 1.1; it names the new folder")
    args = parser.parse_args()
    record(args.source.resolve(), Path(__file__).resolve().parent / args.number)
