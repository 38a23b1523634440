# SPDX-License-Identifier: GPL-3.0-or-later
"""What the scripts share: finding packages, and an honest count of the tests."""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[3]


def shell(command, *arguments, **variables):
    script = f'set -euo pipefail; . "$0"/scripts/common.sh; {command}'
    return subprocess.run(["bash", "-c", script, ROOT, *arguments], capture_output=True, text=True,
                          env={**os.environ, **variables})


def names(specifications):
    return {specification.split()[0] for specification in specifications}


CONDA_PACKAGES = names(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])


def conda_environment(prefix, packages=CONDA_PACKAGES):
    for folder in ("conda-meta", "lib/cmake/gnuradio"):
        (prefix / folder).mkdir(parents=True)
    for package in packages:
        (prefix / "conda-meta" / f"{package}-1.0-h0_0.json").touch()
    return prefix


def test_a_conda_environment_is_told_what_it_lacks_and_apt_is_left_alone(tmp_path):
    prefix = conda_environment(tmp_path / "my env", CONDA_PACKAGES - {"soxr", "pytest"})
    said = [shell(f"install_packages() {{ exit 9; }}; prepare {purpose}", CONDA_PREFIX=prefix,
                  PMSTSK_BUILD=tmp_path / "build") for purpose in ("run", "test")]
    assert [result.returncode for result in said] == [0, 0]
    assert "lacks soxr. " in said[0].stderr and "lacks soxr pytest. " in said[1].stderr
    refusal = shell("install_packages clang", CONDA_PREFIX=prefix)
    assert refusal.returncode == 2 and "Deactivate the conda environment" in refusal.stderr


def test_a_build_is_never_used_with_another_gnu_radio(tmp_path):
    first, second = (conda_environment(tmp_path / name) for name in ("first", "second"))
    cache = tmp_path / "CMakeCache.txt"
    cache.write_text(f"Gnuradio_DIR:PATH={first}/lib/cmake/gnuradio\n")

    def check(prefix):
        return shell("check_build_folder", CONDA_PREFIX=prefix, PMSTSK_BUILD=tmp_path)

    assert (check(first).returncode, cache.exists()) == (0, True)
    assert f"made in the conda environment {first}" in check("").stderr and cache.exists()
    assert (check(second).returncode, cache.exists()) == (0, False)


def test_the_recipe_agrees_with_the_environment_and_the_version():
    recipe = yaml.safe_load((ROOT / ".conda/recipe/recipe.yaml").read_text())
    version = re.search(r"VERSION (\S+) LANGUAGES", (ROOT / "CMakeLists.txt").read_text())[1]
    assert recipe["package"]["version"] == version
    to_run = (ROOT / "environment.yml").read_text().partition("# To build")[0]
    needed = names(yaml.safe_load(to_run)["dependencies"]) - {"soxr"}  # which exports itself
    assert names(recipe["requirements"]["run"]) == needed


@pytest.mark.skipif(not shutil.which("dpkg-query"), reason="this is not Debian")
def test_either_name_of_a_renamed_package_will_do():
    names = ["dpkg", "pmstsk-absent|dpkg", "dpkg|pmstsk-absent", "pmstsk-absent"]
    result = shell('for name; do is_installed "$name" && echo yes || echo no; done', *names)
    assert result.stdout.split() == ["yes", "yes", "yes", "no"]


def test_a_file_with_a_skipped_test_is_skipped_unless_another_fails(tmp_path):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text("import pytest\n"
                                         "def test_good(): pass\n"
                                         "def test_bad(): assert 0\n"
                                         "def test_absent(): pytest.skip('no radio')\n")
    files = {"passes": "good", "skips": "good or absent", "fails": "bad or absent"}
    (tmp_path / "CTestTestfile.cmake").write_text("".join(
        f'add_test({name} "{sys.executable}" -m pytest -rs -k "{chosen}" test_it.py)\n'
        f"set_tests_properties({name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT\n"
        '                     "PMSTSK_SKIP_STATUS=77;PYTEST_DISABLE_PLUGIN_AUTOLOAD=1")\n'
        for name, chosen in files.items()))
    result = shell('run_tests "$1"', tmp_path)
    assert result.returncode != 0
    assert result.stdout.endswith("no radio\n1 passed, 1 failed, 1 skipped\n")


def test_without_cppunit_the_native_tests_show_as_skipped(tmp_path):
    result = shell('configure "$1" -DPMSTSK_GNURADIO=OFF -DCPPUNIT_LIBRARY=OFF; '
                   'run_tests "$1" -L native', tmp_path)
    assert "SKIPPED CppUnit was not found" in result.stdout, result.stdout + result.stderr
    assert result.stdout.endswith("\n0 passed, 0 failed, 1 skipped\n")
