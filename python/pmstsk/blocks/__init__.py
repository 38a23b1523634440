# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's blocks. Most classes only check Python's arguments for a C++ base."""
