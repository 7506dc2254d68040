"""Results as HoloViews and GeoViews objects, shared by the page and the report."""
