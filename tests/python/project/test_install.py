# SPDX-License-Identifier: GPL-3.0-or-later
"""An install into a prefix, used as a newcomer would; `pmstsk doctor`; the C example."""
import gzip
import importlib.util
import json
import os
import pkgutil
import random
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import commands
from gnuradio.pmstsk.cli.commands import doctor

from companion import PREFIX, STOCK, Canvas, complaints

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(pmstsk.__file__).parents[3]
COMMANDS = [found.name for found in pkgutil.iter_modules(commands.__path__)]
CONDA = Path(sys.prefix, "conda-meta").is_dir()
SYSTEM = f"{sys.prefix}/bin:/usr/bin:/bin"
# What activating a conda environment sets for its compilers.
ACTIVE = {name: os.environ.get(name, "") for name in ("CONDA_PREFIX", "LDFLAGS") if CONDA}
TEXT = "Bits choose which LEDs light in which slots.\n"

pytestmark = pytest.mark.skipif(not (BUILD / "cmake_install.cmake").exists(),
                                reason="the module under test is not in a build folder")
on_debian = pytest.mark.skipif(not (BUILD / "CPackConfig.cmake").exists(),
                               reason="this is not a build for Debian")
needs_shtab = pytest.mark.skipif(not importlib.util.find_spec("shtab"),
                                 reason="shtab is not installed")


def install(prefix):
    # Naming the component leaves the manifest of the user's own install as it is.
    subprocess.run(["cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified"],
                   check=True, capture_output=True)
    return Prefix(prefix)


class Prefix:
    def __init__(self, root):
        self.root = root
        self.package = next(root.rglob("py.typed")).parent
        self.packages = self.package.parents[1]
        self.blocks = root / "share/gnuradio/grc/blocks"
        self.libraries = next(root.rglob("libpmstsk.so")).parent
        self.paths = dict(PYTHONPATH=self.packages, GRC_BLOCKS_PATH=self.blocks)

    def run(self, *command, **variables):
        """In a bare environment, which knows nothing of the checkout or the build folder."""
        environment = {"PATH": f"{self.root}/bin:{SYSTEM}", "HOME": self.root.parent, **ACTIVE,
                       "LC_ALL": "C.UTF-8", "OPENBLAS_NUM_THREADS": "1",
                       "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": STOCK, **variables}
        return subprocess.run(command, env=environment, cwd=self.root.parent, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300)

    def succeed(self, *command, **variables):
        result = self.run(*command, **variables)
        assert result.returncode == 0, result.stdout
        return result.stdout

    def doctor(self, **variables):
        return self.run(self.root / "bin/pmstsk", "doctor", **variables)

    def copy(self, root):
        return Prefix(shutil.copytree(self.root, root, symlinks=True))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return install(tmp_path_factory.mktemp("install") / "mes modules été")


@pytest.fixture(scope="module")
def alone(prefix):
    """The doctor's verdicts are known only where gr-pmstsk is not installed system-wide."""
    if prefix.run(sys.executable, "-c", "from gnuradio import pmstsk").returncode == 0:
        pytest.skip("gr-pmstsk is also installed system-wide")
    return prefix


def test_nothing_installed_refers_to_the_build_folder(prefix):
    for file in prefix.root.rglob("*"):
        assert file.resolve().is_relative_to(prefix.root.resolve())
        if file.is_file() and file.suffix not in (".md", ".png"):
            assert os.fsencode(f"{BUILD}/") not in file.read_bytes(), file


def test_every_module_is_installed_with_its_bytecode(prefix):
    sources = list(prefix.package.rglob("*.py"))
    assert sources and all(Path(importlib.util.cache_from_source(file)).exists()
                           for file in sources)


def test_the_command_carries_a_file_with_no_variable_set(prefix):
    prefix.succeed("pmstsk", "link", ROOT / "LICENSE", "copy")
    assert (prefix.root.parent / "copy").read_bytes() == (ROOT / "LICENSE").read_bytes()


def test_grc_compiles_the_installed_example_and_it_runs(prefix):
    example = prefix.root / "share/gnuradio/examples/pmstsk/ber.grc"
    assert "ber_low,ber_high" in prefix.succeed("grcc", "--run", example, **prefix.paths)


def test_the_firmware_is_installed_where_the_package_says(prefix):
    code = "from gnuradio.pmstsk.devices import serial; print(serial.firmware_path())"
    path = prefix.succeed(sys.executable, "-c", code, **prefix.paths).strip()
    assert (prefix.root / "share/gr-pmstsk/firmware/uno.hex").samefile(path)


def test_every_extension_module_has_its_stub(prefix):
    modules = {file.name.split(".")[0] for file in prefix.package.glob("*.so")}
    assert modules and modules == {file.stem for file in prefix.package.glob("*.pyi")}


def test_the_man_page_has_every_command_and_its_options(prefix):
    page = gzip.decompress((prefix.root / "share/man/man1/pmstsk.1.gz").read_bytes()).decode()
    headings = re.findall(r"^\.SH .*'pmstsk (\w+)'", page, re.MULTILINE)
    assert set(headings) == set(COMMANDS)
    assert r"\-\-snr" in page and "Exit status" in page


@pytest.mark.parametrize("words, offered", [
    ([""], COMMANDS), (["ber", "--det"], ["--detector"]), (["link", "--detector", "m"], ["ml"]),
    (["link", "mes"], ["mes modules été"])])
@needs_shtab
def test_bash_completes_commands_options_and_files(prefix, words, offered):
    script = """. "$0"; COMP_WORDS=(pmstsk "$@"); COMP_CWORD=$#
                _shtab_pmstsk; echo "${COMPREPLY[*]}" """
    file = prefix.root / "share/bash-completion/completions/pmstsk"
    assert " ".join(offered) in prefix.succeed("bash", "-c", script, file, *words)


@needs_shtab
def test_zsh_is_told_of_every_command(prefix):
    script = (prefix.root / "share/zsh/site-functions/_pmstsk").read_text()
    assert script.startswith("#compdef pmstsk\n")
    assert all(f'"{command}:' in script for command in COMMANDS)


def test_uninstalling_leaves_only_what_was_not_ours(tmp_path):
    prefix = install(tmp_path / "préfixe")
    foreign = prefix.blocks / "other.block.yml"
    foreign.touch()
    prefix.succeed("cmake", f"-DMANIFEST={BUILD}/install_manifest_Unspecified.txt",
                   "-P", ROOT / "cmake/Uninstall.cmake")
    assert [file for file in prefix.root.rglob("*") if not file.is_dir()] == [foreign]
    assert list(prefix.root.rglob("*pmstsk*")) == []


@on_debian
@pytest.mark.thorough
def test_the_debian_package_names_its_dependencies_and_spares_the_manifest(tmp_path):
    manifest = BUILD / "install_manifest.txt"
    before = manifest.exists() and manifest.read_bytes()
    subprocess.run(["cpack", "-B", tmp_path], cwd=BUILD, check=True, capture_output=True)
    assert (manifest.exists() and manifest.read_bytes()) == before

    package, = tmp_path.glob(f"gr-pmstsk_{pmstsk.__version__}_*.deb")
    depends = subprocess.check_output(["dpkg-deb", "--field", package, "Depends"], text=True)
    for needed in ("gnuradio (", "libgnuradio-runtime", "python3 (<<", "python3-numpy", "libvolk",
                   "gir1.2-gtk-3.0"):
        assert needed in depends
    contents = subprocess.check_output(["dpkg-deb", "--contents", package], text=True)
    for file in ("/bin/pmstsk", "/man1/pmstsk.1.gz", "/completions/pmstsk", "/_pmstsk",
                 "/copyright", "/changelog.gz"):
        assert f"{file}\n" in contents
    assert "__pycache__" not in contents


@on_debian
@pytest.mark.thorough
def test_no_package_is_made_of_a_module_that_does_not_load(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('built for another Python')")
    result = subprocess.run(["cpack", "-B", tmp_path], cwd=BUILD, capture_output=True, text=True,
                            env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert result.returncode != 0 and "The module does not load" in result.stderr
    assert list(tmp_path.rglob("*.deb")) == []


def test_a_c_program_finds_the_core_through_pkg_config(prefix, tmp_path):
    program = tmp_path / "send_text"
    # pkgconf escapes spaces for a shell to read, as it would in a makefile.
    command = r'eval "cc \"$0\" -o \"$1\" $LDFLAGS $(pkgconf --cflags --libs pmstsk)"'
    prefix.succeed("sh", "-c", command, ROOT / "examples/c/send_text.c", program,
                   PKG_CONFIG_PATH=prefix.libraries / "pkgconfig")
    assert prefix.succeed(program) == TEXT
    assert "gnuradio" not in prefix.succeed("ldd", program)


def build_examples(prefix, language, folder):
    prefix.succeed("cmake", "-S", ROOT / "examples" / language, "-B", folder, "-G", "Ninja",
                   f"-DCMAKE_PREFIX_PATH={prefix.root}")
    prefix.succeed("cmake", "--build", folder)


def test_a_c_program_finds_the_core_through_cmake(prefix, tmp_path):
    build_examples(prefix, "c", tmp_path)
    assert prefix.succeed(tmp_path / "send_text") == TEXT
    lines = prefix.succeed(tmp_path / "network")
    assert re.findall(r"100 packets arrived from end (.), after [1-9]", lines) == ["0", "1"]
    assert "gnuradio" not in (tmp_path / "CMakeCache.txt").read_text().lower()


@pytest.mark.thorough
def test_a_cpp_flowgraph_finds_the_blocks_through_cmake(prefix, tmp_path):
    build_examples(prefix, "cpp", tmp_path)
    assert prefix.succeed(tmp_path / "loopback") == TEXT


@pytest.mark.thorough
def test_grc_generates_cpp_that_carries_bytes_through_the_bare_link(prefix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(sent := random.Random(0).randbytes(6000))
    canvas = Canvas(stock=("blocks_file_source", "blocks_file_sink"))
    canvas.edit(canvas.graph.options_block, output_language="cpp", run_options="run")
    canvas.drop("pmstsk_codebook", "book", preset="perm:8")
    canvas.drop("pmstsk_room", "room", tx_spacing=0.6, fov=90, photodiodes=9)
    canvas.drop("parameter", "snr", type="eng_float", value=140)
    links = {
        "plain": ({}, {}, {}, {}),
        "words": (dict(book="['12', '21']", mean_power=2, gains="1, 0.9", bias=0.1),
                  dict(channel="[[1, 0.5], [0.25, 1]]", reference="received", seed=2 ** 63),
                  dict(book="['12', '21']", detector="brute-force"), dict(vector=False)),
        "matrices": (dict(book="[[[1], [0]], [[0], [0.5]]]"),
                     dict(channel="[[[1, 0.01], [0, 0]], [[0, 0], [1, 0.01]]]"),
                     dict(book="[[[1], [0]], [[0], [0.5]]]", detector="ml",
                          channel="[[1, 0], [0, 1]]"), {})}
    for name, (modulator, channel, decoder, ports) in links.items():
        canvas.wire(
            canvas.drop("blocks_file_source", type="byte", file='"sent"', repeat=False),
            canvas.drop("pmstsk_mapper", book=modulator.get("book", "auto")),
            canvas.drop("pmstsk_intensity_modulator", **modulator, **ports),
            canvas.drop("pmstsk_vlc_channel", snr_db="snr", **channel, **ports),
            canvas.drop("pmstsk_soft_decoder", **decoder, **ports),
            canvas.drop("blocks_file_sink", type="byte", file=f'"{name}"', unbuffered=True))
    assert complaints(canvas.graph) == ""
    canvas.graph.parent_platform.Generator(canvas.graph, str(tmp_path)).write()
    build = tmp_path / "canvas/build"
    prefix.succeed("cmake", "-S", build.parent, "-B", build, CMAKE_PREFIX_PATH=prefix.root)
    prefix.succeed("cmake", "--build", build)
    subprocess.run([build / "canvas"], check=True, timeout=60)
    for name in links:
        assert (tmp_path / name).read_bytes()[:len(sent)] == sent, name
    subprocess.run([build / "canvas", "--snr", "60"], check=True, timeout=60)
    assert (tmp_path / "plain").read_bytes()[:len(sent)] != sent


def test_the_binding_for_arrays_links_no_gnu_radio(prefix):
    module, = prefix.package.glob("_core.*.so")
    libraries = [line.split()[0] for line in prefix.succeed("ldd", module).splitlines()]
    assert "libpmstsk.so.2" in libraries
    assert not [name for name in libraries if "gnuradio" in name]


def remedies(report):
    return [line.split("remedy", 1)[1].strip() for line in report.stdout.splitlines()
            if line.lstrip().startswith("remedy")]


def test_the_doctor_names_paths_not_searched_and_its_remedies_cure_them(alone):
    report = alone.doctor()
    assert report.returncode == 1
    assert f"Python does not search {alone.packages}" in report.stdout
    assert f"GRC does not search {alone.blocks}" in report.stdout
    cured = alone.succeed("sh", "-c", "\n".join([*remedies(report), "pmstsk doctor"]))
    assert "No fault found." in cured
    assert f"{alone.libraries}/libpmstsk.so" in cured


def test_the_doctor_spots_a_python3_without_gnu_radio(alone, tmp_path):
    (tmp_path / "python3").write_text(f'#!/bin/sh\nexec "{sys.executable}" -I -S "$@"\n')
    (tmp_path / "python3").chmod(0o755)
    report = alone.doctor(PATH=f"{tmp_path}:/usr/bin", **alone.paths)
    assert f"python3 is {tmp_path}/python3, which cannot import GNU Radio" in report.stdout
    assert (f"activate the conda environment {sys.prefix}" if CONDA
            else f"run your programs with {sys.executable}") in remedies(report)


def test_grc_reads_the_descriptions_again_after_an_upgrade(alone, tmp_path):
    old = alone.copy(tmp_path / "old")
    room = old.blocks / "pmstsk_room.block.yml"
    current = room.read_text()
    room.write_text(current.replace("label: PM-STSK Room", "label: Older"))
    os.utime(room, (0, 0))
    label = (sys.executable, "-c", "from gnuradio import gr\n"
             "from gnuradio.grc.core.platform import Platform\n"
             f"grc = Platform(version=gr.version(), prefs=gr.prefs(), **{PREFIX!r})\n"
             "grc.build_library()\n"
             "print(grc.blocks['pmstsk_room'].label)")
    assert "Older" in old.succeed(*label, **old.paths)
    room.write_text(current)  # as cp -p would, which the doctor must notice
    os.utime(room, (0, 0))
    assert "GRC's cache holds older descriptions" in old.doctor(**old.paths).stdout
    install(old.root)
    assert "PM-STSK Room" in old.succeed(*label, **old.paths)
    assert old.doctor(**old.paths).returncode == 0


def test_the_doctor_knows_that_grc_ignores_a_path_with_a_tilde(alone):
    path = f"~/{alone.blocks.relative_to(alone.root.parent)}"
    report = alone.doctor(PYTHONPATH=alone.packages, GR_CONF_GRC_LOCAL_BLOCKS_PATH=path)
    assert report.returncode == 1 and f"write it in full, as {alone.blocks}" in report.stdout


def test_the_doctor_spots_stale_copies(alone, tmp_path):
    old = alone.copy(tmp_path / "old")
    with open(old.blocks / "pmstsk_mapper.block.yml", "a") as description:
        description.write("# older\n")
    report = alone.doctor(**old.paths)
    assert report.returncode == 1
    assert f"Python finds another copy, {old.package}" in report.stdout
    assert f"stale description, {old.blocks}/pmstsk_mapper.block.yml" in report.stdout

    report = alone.doctor(LD_LIBRARY_PATH=old.libraries, **alone.paths)
    # conda's linker writes a path that takes precedence over the variable.
    is_stale = str(old.libraries) in alone.succeed("ldd", *alone.package.glob("_core.*.so"),
                                                   LD_LIBRARY_PATH=old.libraries)
    assert (f"another copy is loaded, {old.libraries}/libpmstsk.so" in report.stdout) == is_stale
    assert report.returncode == is_stale


def test_the_doctor_works_when_the_module_does_not_load(alone, tmp_path):
    broken = alone.copy(tmp_path / "broken")
    (broken.libraries / "libgnuradio-pmstsk.so.2").unlink()
    refusal = broken.run("pmstsk", "link", "in", "out")
    assert refusal.returncode == 2 and "pmstsk doctor" in refusal.stdout
    report = broken.doctor(**broken.paths)
    assert report.returncode == 1
    assert "does not load: libgnuradio-pmstsk.so.2" in report.stdout


def test_the_doctor_spots_bindings_that_cannot_see_gnu_radios_types(alone, tmp_path):
    foreign = alone.copy(tmp_path / "foreign")
    for module in foreign.package.glob("*.so"):
        module.write_bytes(re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>0", module.read_bytes()))
    report = foreign.doctor(**foreign.paths)
    assert 'unknown base type "gr::' in report.stdout
    assert re.search(r"tag is v[1-9]\w*, and this copy's v0", report.stdout)


def test_the_doctor_gives_condas_remedies_in_a_conda_environment(tmp_path, monkeypatch):
    def installed(package, *depends):
        record = tmp_path / "conda-meta" / f"{package}-1.0-h0_0.json"
        record.write_text(json.dumps({"depends": depends}))

    def remedy():
        module = runpy.run_path(doctor.__file__)
        return module["_check_conda"]().remedy

    (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.delenv("CONDA_EXE", raising=False)
    monkeypatch.setenv("MAMBA_EXE", "/opt/bin/micromamba")
    install = f"micromamba install --prefix {tmp_path} --channel conda-forge "
    assert remedy() == install + "gnuradio-grc"
    installed("gnuradio-grc", "gtk3")
    installed("gnuradio-qtgui", "pyqt >=5.15.11,<5.16.0a0", "qwt >=6.3.0")
    installed("qwt", "qt6-main >=6.10.1")
    assert remedy() == install + "'qwt=6.3.0=*_0'"
    installed("qwt", "qt-main >=5.15.8")
    assert remedy() == ""


def test_the_doctor_spots_a_vector_path_that_cannot_run(alone):
    assert remedies(alone.doctor(PMSTSK_SIMD="mmx", **alone.paths)) == ["unset PMSTSK_SIMD"]
