# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each test that asks for `release` once for every recorded release, in an empty folder."""
import os

import pytest

# GNU Radio's ControlPort would listen on the network.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"
os.environ["QT_QPA_PLATFORM"] = "offscreen"


def pytest_generate_tests(metafunc):
    from interface import releases

    if "release" in metafunc.fixturenames:
        metafunc.parametrize("release", releases(), ids=lambda folder: folder.name)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
