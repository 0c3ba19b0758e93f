"""``python -m cvaropt``."""

import sys

from cvaropt.cli import main

if __name__ == "__main__":
    sys.exit(main())
