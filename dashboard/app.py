"""What `panel serve` runs for each visitor."""

from dashboard.views.page import open_page

open_page().servable(title="Close Pairs")
