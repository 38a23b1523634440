# SPDX-License-Identifier: GPL-3.0-or-later
"""What drivers print while a command runs."""
import os
import subprocess
import sys

from gnuradio.pmstsk.cli import drivers


def test_each_message_appears_once_and_never_on_standard_output(capfd):
    with drivers.messages_once():
        for count in range(100):
            os.write(2, b"%d underflows occurred\n" % count)
            os.write(2, b"aUaU")
        os.write(2, b"no end of line")
    output, errors = capfd.readouterr()
    logged, letters, last = errors.splitlines()
    assert output == "" and logged.endswith("0 underflows occurred")
    assert letters.startswith("aU: ") and "underrun" in letters and last == "no end of line"


def test_gnu_radio_logs_only_its_warnings_and_not_amid_the_report():
    program = ("from gnuradio.pmstsk.cli import main; main(['codebook', 'show', 'cb1'])\n"
               "from gnuradio import gr; gr.logger('a').info('chat'); gr.logger('a').warn('harm')")
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "cb1" in done.stdout and "harm" not in done.stdout and "harm" in done.stderr
    assert "chat" not in done.stdout + done.stderr
