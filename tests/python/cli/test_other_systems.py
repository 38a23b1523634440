# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands, in a Python that lacks what only Linux, or only a recent C library, offers."""
import subprocess
import sys
from pathlib import Path

import pytest
from transfers import random_file, rows_of

# The libraries are loaded first, since they are the ones that were built for this system.
WITHOUT_LINUX = """
import fcntl, os, select, socket, sys, sysconfig, tempfile
import numpy, tqdm
from gnuradio import gr
sysconfig.get_config_vars()
for module, starts in ((fcntl, ("F_OFD", "F_GETPIPE", "F_SETPIPE")), (select, ("epoll",)),
                       (socket, ("TCP_NOTSENT", "TCP_KEEPIDLE", "TCP_USER", "SO_PEERCRED")),
                       (os, ("sched_", "getxattr", "setxattr", "removexattr", "memfd", "pidfd",
                             "O_TMPFILE", "O_PATH", "pipe2", "eventfd", "fdatasync", "posix_fa"))):
    for name in [name for name in vars(module) if name.startswith(starts)]:
        delattr(module, name)
sys.platform, tempfile.tempdir = "darwin", os.getcwd()
from gnuradio.pmstsk.cli import main
"""


def run(code, start=WITHOUT_LINUX):
    result = subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


def test_the_package_loads_a_file_crosses_the_link_and_a_sweep_runs_but_net_is_refused():
    random_file("in", 3000)
    Path("out").write_text("an older file, whose access rights the new one takes")
    result = run("""
from gnuradio.pmstsk import *
assert main("link in out".split()) == 0
assert main("ber --snr 100 --max-bits 1e4 --csv ber.csv".split()) == 0
assert main("net vlc0,vlc1 --simulate".split()) == 2
""")
    assert Path("out").read_bytes() == Path("in").read_bytes()
    assert int(rows_of("ber.csv")[0]["errors"]) > 0
    assert "needs a TUN interface of Linux" in result.stderr and "pmstsk send" in result.stderr


@pytest.mark.parametrize("start", [
    WITHOUT_LINUX, "import fcntl, os; [vars(fcntl).pop(f'F_OFD_{x}ETLK', 0) for x in 'GS']"],
    ids=["another system", "an old C library"])
def test_a_lock_keeps_others_off_until_it_is_closed(start):
    run("""
from pathlib import Path
from gnuradio.pmstsk.io.locks import lock_address, lock_path
for lock, name in (lock_path, lambda x: Path(x).absolute()), (lock_address, os.path.abspath):
    held = lock(name("a"))
    os.close(lock(name("b")))
    try:
        lock(name("a"))
    except BlockingIOError:
        os.close(held)
        os.close(lock(name("a")))
    else:
        raise AssertionError(lock)
""", start)
