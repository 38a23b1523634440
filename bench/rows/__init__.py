# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each group of benchmarks."""
