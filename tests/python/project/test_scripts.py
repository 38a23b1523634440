# SPDX-License-Identifier: GPL-3.0-or-later
"""What the scripts share: finding packages, and an honest count of the tests."""
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


def shell(command, *arguments):
    script = f'set -euo pipefail; . "$0"/scripts/common.sh; {command}'
    return subprocess.run(["bash", "-c", script, ROOT, *arguments], capture_output=True, text=True)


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
