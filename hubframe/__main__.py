"""`python -m hubframe`."""

import sys

from hubframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
