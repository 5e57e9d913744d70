"""``python -m motk``: the same as the ``motk`` command."""

import sys

from motk.cli import main

if __name__ == "__main__":
    sys.exit(main())
