# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a page of the manual as a reader would, for the tests and for the pictures."""
from __future__ import annotations

import os
import re
import subprocess
from pathlib import Path
from typing import Sequence

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code_blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def follow(blocks: Sequence[str], folder: Path, before: Sequence[str] = ()) -> str:
    """Runs shell commands in an empty folder that stands in for a checkout, and gives their output.

    `before` is a command that runs the shell.
    """
    for name in ("examples", "LICENSE", "README.md"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "build").symlink_to(os.environ.get("PMSTSK_BUILD", ROOT / "build"))
    # The one would start the tests again, and the other would wait for a person.
    script = re.sub(r"^scripts/test.*", "", "".join(blocks), flags=re.M)
    script = script.replace("gnuradio-companion", "grcc -o .")
    script = script.replace("scripts/run", f"'{ROOT}/scripts/run'")
    environment = {**os.environ, "HOME": str(folder), "XDG_CACHE_HOME": str(folder / "cache")}
    done = subprocess.run([*before, "bash", "-ec", script], cwd=folder, env=environment, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=500)
    if done.returncode:
        raise RuntimeError(f"a command ended with status {done.returncode}:\n{done.stdout}")
    return done.stdout
