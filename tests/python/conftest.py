# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None,
                          suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")

# GNU Radio's ControlPort would listen on the network.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, tmp_path_factory, monkeypatch):
    """Runs each test in an empty folder, with a cache and settings of its own."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("settings")))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def application():
    """Qt's, off screen. It must outlive every window, even one that is collected late."""
    from PyQt5.QtWidgets import QApplication
    return QApplication(["test", "-platform", "offscreen"])
