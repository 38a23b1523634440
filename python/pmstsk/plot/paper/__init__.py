# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of Kolade and Cheng's paper, as `pmstsk reproduce` runs them."""
