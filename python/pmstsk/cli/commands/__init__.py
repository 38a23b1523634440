# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each subcommand, with HELP, configure(parser) and run(args)."""
