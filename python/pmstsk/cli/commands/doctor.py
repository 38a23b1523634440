# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk doctor: what is installed where, and how to mend it.

The command runs this file by its path when the package will not load, so it imports nothing but
the standard library.
"""
from __future__ import annotations

import argparse
import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterator, NamedTuple

HELP = "Show what is installed where, and how to mend it. Exits with 1 if it finds a fault."

_REBUILD = "build and install gr-pmstsk again, from an empty build folder"
_CONDA = Path(sys.prefix, "conda-meta").is_dir()
# For each module, its package in Debian and in conda-forge.
_LIBRARIES = {
    "bs4": ("python3-bs4", "beautifulsoup4"), "h5py": ("python3-h5py", "h5py"),
    "iio": ("python3-libiio", "pylibiio"), "matplotlib": ("python3-matplotlib", "matplotlib-base"),
    "PyQt5": ("python3-pyqt5", "gnuradio-qtgui"), "soundfile": ("python3-soundfile", "pysoundfile"),
    "tomli": ("python3-tomli", "tomli"), "tomlkit": ("python3-tomlkit", "tomlkit"),
    "tqdm": ("python3-tqdm", "tqdm")}

# Runs in a new interpreter, which sees what the user's own programs would.
_PROBE = """
import importlib.util, json, os, sys
seen = {}
try:
    import gnuradio
    from gnuradio import gr
    seen["gnuradio"] = gr.version()
    seen["runtime"] = os.path.dirname(gr.__file__)
    settings = [gr.prefs().get_string("grc", kind + "_blocks_path", "")
                for kind in ("local", "global")]
    state = str(gr.paths.persistent()) if hasattr(gr, "paths") else ""
    seen["block_paths"] = os.pathsep.join([
        os.environ.get("GRC_HIER_PATH", state if os.path.exists(state)
                       else os.path.expanduser("~/.grc_gnuradio")),
        os.environ.get("GRC_BLOCKS_PATH", ""), *settings]).split(os.pathsep)
    seen["copies"] = [os.path.join(folder, "pmstsk") for folder in gnuradio.__path__]
    seen["package"] = importlib.util.find_spec("gnuradio.pmstsk").submodule_search_locations[0]
    from gnuradio.pmstsk import simd_path
    seen["loads"] = True
    seen["simd"] = simd_path()
except Exception as error:
    seen["error"] = str(error)
try:
    from gnuradio.grc.core import platform, Constants, cache  # any other first is circular
    from gnuradio.grc.core.io import yaml
    if hasattr(Constants, "GRC_BLOCKS_DIR"):  # conda's GRC has no setting for its own blocks
        seen["block_paths"].append(os.path.join(gr.prefix(), Constants.GRC_BLOCKS_DIR))
    if hasattr(Constants, "CACHE_FILE"):
        seen["cache"] = Constants.CACHE_FILE
    else:  # as in GNU Radio 3.10.12
        seen["cache"] = os.path.join(gr.paths.cache(), Constants.GRC_SUBDIR,
                                     Constants.CACHE_FILE_NAME)
    if os.path.exists(seen["cache"]):
        stored = cache.Cache(seen["cache"], seen["gnuradio"])
        stored.load()
        seen["outdated"] = [
            file for file in list(stored.cache)
            if os.path.basename(file).startswith("pmstsk_") and os.path.exists(file)
            and stored.get_or_load(file) != yaml.safe_load(open(file, encoding="utf-8"))]
except Exception:
    pass
if os.path.exists("/proc/self/maps"):
    with open("/proc/self/maps", errors="surrogateescape") as maps:
        files = {line.rstrip("\\n").split(None, 5)[-1] for line in maps}
    seen["libraries"] = sorted(file for file in files if "pmstsk.so" in os.path.basename(file))
print(json.dumps(seen))
"""

Seen = dict[str, Any]


class Finding(NamedTuple):
    level: str  # ok, note or FAULT
    topic: str
    text: str
    remedy: str = ""


class Layout(NamedTuple):
    """Where the parts of this copy are."""

    version: str
    package: Path
    blocks: Path
    commands: Path
    libraries: Path


def _layout() -> Layout:
    package = Path(os.path.abspath(__file__)).parents[2]
    stored = json.loads((package / "layout.json").read_text(encoding="utf-8"))
    return Layout(stored["version"], package,
                  *(Path(os.path.normpath(package / stored[part]))
                    for part in ("blocks", "commands", "libraries")))


def _python(interpreter: str, code: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([interpreter, "-c", code], stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, errors="replace", cwd="/")


def _probe() -> Seen:
    result = _python(sys.executable, _PROBE)
    try:
        return json.loads(result.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        return {"crashed": True, "error": f"Python ended with status {result.returncode}"}


def _same(first: str | Path, second: str | Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _package_command(action: str, *packages: str) -> str:
    """The command that installs or removes packages where this copy's GNU Radio came from."""
    if not _CONDA:
        return shlex.join(["apt-get", action, *packages])
    tool = Path(os.environ.get("CONDA_EXE") or os.environ.get("MAMBA_EXE") or "conda").name
    channel = ["--channel", "conda-forge"] if action == "install" else []
    return shlex.join([tool, action, "--prefix", sys.prefix, *channel, *packages])


def _check_python() -> Finding:
    other = shutil.which("python3")
    if other and not _same(other, sys.executable) and _python(
            os.path.abspath(other), "from gnuradio import gr").returncode:
        return Finding("note", "Python", f"python3 is {other}, which cannot import GNU Radio",
                       f"activate the conda environment {sys.prefix}" if _CONDA
                       else f"run your programs with {sys.executable}")
    return Finding("ok", "Python", sys.executable)


def _pybind_tag(folder: Path) -> str:
    """Modules whose tags differ cannot see each other's types."""
    for module in sorted(folder.glob("*.so")):
        if found := re.search(rb"__pybind11_internals_(v\w+?)_*\0", module.read_bytes()):
            return found[1].decode()
    return ""


def _load_remedy(layout: Layout, seen: Seen) -> str:
    ours, theirs = _pybind_tag(layout.package), _pybind_tag(Path(seen["runtime"]))
    if ours and theirs and ours != theirs:
        return (f"{_REBUILD}, with the pybind11 and the C++ library that GNU Radio was built "
                f"with: its pybind11 tag is {theirs}, and this copy's {ours}")
    if missing := _check_packages().remedy:
        return missing
    return f"{_REBUILD}; an upgrade of GNU Radio or Python calls for that"


def _check_import(layout: Layout, seen: Seen) -> Iterator[Finding]:
    search = _export("PYTHONPATH", layout.package.parents[1])
    found = seen.get("package")
    if not found:
        yield Finding("FAULT", "import", f"Python does not search {layout.package.parents[1]}",
                      search)
    elif not _same(found, layout.package):
        # GNU Radio looks in its own folder first, whatever PYTHONPATH says.
        beaten = "" if found == seen["copies"][0] else f", or put this one first: {search}"
        remove = _package_command("remove", "gnuradio-pmstsk" if _CONDA else "gr-pmstsk")
        yield Finding("FAULT", "import", f"Python finds another copy, {found}",
                      f"remove that copy ({remove}, or cmake --build build --target uninstall)"
                      f"{beaten}")
    elif not seen.get("loads"):
        yield Finding("FAULT", "import", f"{found} does not load: {seen['error']}",
                      _load_remedy(layout, seen))
    else:
        yield Finding("ok", "import", found)
        for copy in seen["copies"]:
            if os.path.isdir(copy) and not _same(copy, found):
                yield Finding("note", "import", f"there is another copy, not in use: {copy}")


def _check_libraries(layout: Layout, seen: Seen) -> Iterator[Finding]:
    if not _same(seen.get("package", ""), layout.package):
        return
    for library in seen.get("libraries", []):
        if Path(library).is_relative_to(layout.libraries.resolve()):
            yield Finding("ok", "library", library)
        else:
            yield Finding("FAULT", "library", f"another copy is loaded, {library}",
                          f"remove that copy, or take {Path(library).parent} off LD_LIBRARY_PATH")
    if "simd" in seen:
        yield Finding("ok", "vector path", seen["simd"])
    elif seen.get("loads"):
        yield Finding("FAULT", "vector path", seen["error"], "unset PMSTSK_SIMD")


def _descriptions(folder: Path) -> dict[str, Path]:
    return {file.name: file for file in folder.rglob("pmstsk_*.block.yml") if file.is_file()}


def _check_blocks(layout: Layout, seen: Seen) -> Finding:
    ours = _descriptions(layout.blocks)
    if not ours:
        return Finding("FAULT", "GRC blocks", f"there are none in {layout.blocks}", _REBUILD)
    # GRC reads each folder once, in this order, and the last description of a block wins. It looks
    # for a folder before it expands ~ or a variable, so a path with either is never read.
    used: dict[str, Path] = {}
    for folder in dict.fromkeys(os.path.normpath(path)
                                for path in seen["block_paths"] if os.path.exists(path)):
        used.update(_descriptions(Path(folder)))
    for name, file in used.items():
        if name not in ours or file.read_bytes() != ours[name].read_bytes():
            return Finding("FAULT", "GRC blocks", f"GRC uses a stale description, {file}",
                           f"remove the pmstsk_*.block.yml files in {file.parent}")
    if used.keys() != ours.keys():
        for path in seen["block_paths"]:
            full = os.path.expanduser(os.path.expandvars(path))
            if full != path and _descriptions(Path(full)):
                return Finding("FAULT", "GRC blocks", f"GRC ignores the path {path}",
                               f"write it in full, as {full}")
        return Finding("FAULT", "GRC blocks", f"GRC does not search {layout.blocks}",
                       _export("GRC_BLOCKS_PATH", layout.blocks))
    if set(seen.get("outdated", [])) & set(map(str, used.values())):
        return Finding("FAULT", "GRC blocks", "GRC's cache holds older descriptions",
                       f"rm {shlex.quote(seen['cache'])}")
    folders = sorted({str(file.parent) for file in used.values()})
    return Finding("ok", "GRC blocks", f"{len(used)} in {', '.join(folders)}")


def _check_command(layout: Layout) -> Finding:
    found = shutil.which("pmstsk")
    if found and _same(found, layout.commands / "pmstsk"):
        return Finding("ok", "command", found)
    text = f"pmstsk is another copy, {found}" if found else "pmstsk is not on PATH"
    return Finding("note", "command", text, _export("PATH", layout.commands))


def _check_packages() -> Finding:
    missing = [conda if _CONDA else debian for module, (debian, conda) in _LIBRARIES.items()
               if not importlib.util.find_spec(module)]
    if missing:
        return Finding("FAULT", "packages", f"missing: {', '.join(missing)}",
                       _package_command("install", *missing))
    return Finding("ok", "packages", ", ".join(_LIBRARIES))


def _conda_dependencies(package: str) -> set[str]:
    """Empty if the package is not installed."""
    return {dependency.split()[0]
            for record in Path(sys.prefix, "conda-meta").glob(f"{package}-[0-9]*.json")
            for dependency in json.loads(record.read_text(encoding="utf-8"))["depends"]}


def _check_conda() -> Finding:
    if not _conda_dependencies("gnuradio-grc"):
        return Finding("FAULT", "conda", "GNU Radio Companion is not installed",
                       _package_command("install", "gnuradio-grc"))
    if "qt6-main" in _conda_dependencies("qwt") and "pyqt" in _conda_dependencies("gnuradio-qtgui"):
        return Finding("FAULT", "conda", "qwt is built for Qt 6, so GNU Radio's Qt 5 sinks abort",
                       _package_command("install", "qwt=6.3.0=*_0"))
    return Finding("ok", "conda", sys.prefix)


def _examine(layout: Layout) -> Iterator[Finding]:
    yield _check_python()
    seen = _probe()
    if "crashed" in seen:
        yield Finding("FAULT", "import", seen["error"], _REBUILD)
    elif "gnuradio" not in seen:
        yield Finding("FAULT", "GNU Radio", f"{sys.executable} cannot import it: {seen['error']}",
                      f"{_package_command('install', 'gnuradio')}, and take other Pythons' folders "
                      "off PYTHONPATH")
    else:
        yield Finding("ok", "GNU Radio", seen["gnuradio"])
        yield from _check_import(layout, seen)
        yield from _check_libraries(layout, seen)
        yield _check_blocks(layout, seen)
    yield _check_command(layout)
    yield _check_packages()
    if _CONDA:
        yield _check_conda()


def configure(parser: argparse.ArgumentParser) -> None:
    """It takes no options."""


def run(args: argparse.Namespace) -> int:
    layout = _layout()
    print(f"gr-pmstsk {layout.version} in {layout.package}\n")
    faults = 0
    for finding in _examine(layout):
        print(f"{finding.level:<6} {finding.topic:<12} {finding.text}")
        if finding.remedy:
            print(f"{'':<6} {'  remedy':<12} {finding.remedy}")
        faults += finding.level == "FAULT"
    print(f"\nFaults: {faults}" if faults else "\nNo fault found.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(run(argparse.Namespace()))
