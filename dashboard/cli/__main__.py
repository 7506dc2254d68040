"""`python -m dashboard.cli` is `closepairs`."""

import sys

from dashboard.cli.main import main

sys.exit(main())
