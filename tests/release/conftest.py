# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each test in an empty folder, with a cache and settings of its own."""
import os

import pytest

# GNU Radio's ControlPort would listen on the network.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"
os.environ["QT_QPA_PLATFORM"] = "offscreen"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
