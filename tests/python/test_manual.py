# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and programs in the manual run, and its links lead somewhere."""
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def checkout(tmp_path):
    """Stands in for the top of a checkout, so that the real one stays clean."""
    for name in ("scripts", "examples", "LICENSE", "README.md"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "build").symlink_to(os.environ.get("PMSTSK_BUILD", ROOT / "build"))
    return tmp_path


@pytest.mark.parametrize("page, products", [
    ("README.md", {"copy.md", "ber.png", "interactive.py"}),
    ("docs/first-steps.md", {"copy", "moved.csv", "moved.png", "mine.txt", "loopback.py",
                             "received.md"})])
def test_shell_commands_succeed(checkout, page, products):
    script = "".join(code_blocks(page, "sh"))
    # The one would run this test again, and the other would wait for a person.
    script = re.sub(r"^scripts/test.*", "", script, flags=re.M)
    script = script.replace("gnuradio-companion", "grcc -o .")
    script = script.replace("scripts/run", f"'{ROOT}/scripts/run'")
    environment = {**os.environ, "HOME": str(checkout), "XDG_CACHE_HOME": str(checkout / "cache")}
    subprocess.run(["bash", "-ec", script], cwd=checkout, env=environment, check=True, timeout=500)
    assert products <= set(os.listdir(checkout))


@pytest.mark.parametrize("page", ["docs/first-steps.md", "docs/python.md", "docs/rooms.md"])
def test_python_programs_pass_their_own_assertions(tmp_path, page):
    (program,) = code_blocks(page, "python")
    assert "assert" in program
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=200)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
