"""`python -m mcverify`."""

import sys

from mcverify.cli import main

if __name__ == "__main__":
    sys.exit(main())
