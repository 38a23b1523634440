# SPDX-License-Identifier: GPL-3.0-or-later
"""Files over the framed link: what `pmstsk send`, `receive` and `link` are built from."""
