"""python3 -m gnuradio.pmstsk runs the command."""
import sys

from .cli import main

sys.exit(main())
