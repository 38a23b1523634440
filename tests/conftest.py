# SPDX-License-Identifier: GPL-3.0-or-later
import os
import sys

import pytest

sys.path.insert(0, os.path.join(os.path.dirname(__file__), "python", "support"))


def pytest_sessionfinish(session):
    """CTest sees only a file's exit status. It calls the file skipped if any of its tests was."""
    status = os.environ.get("PMSTSK_SKIP_STATUS")
    sound = session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if status and sound and reporter.stats.get("skipped"):
        session.exitstatus = int(status)
