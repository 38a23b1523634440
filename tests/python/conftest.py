# SPDX-License-Identifier: GPL-3.0-or-later
import os

from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None,
                          suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")

# GNU Radio's ControlPort would listen on the network.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"
