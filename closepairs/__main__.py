"""The `closepairs` command, and `python -m closepairs`."""

import sys

from dashboard.cli.main import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())
