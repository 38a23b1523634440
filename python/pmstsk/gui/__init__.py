# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt widgets. Qt itself is imported only when a block is asked for one."""
