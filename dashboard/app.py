"""What `panel serve` runs for each visitor. It puts the words after --args in `sys.argv`."""

import sys

from dashboard.cli.panel_serve import page_or_refusal

page_or_refusal(sys.argv[1:]).servable(title="Close Pairs")
