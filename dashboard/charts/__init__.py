"""Scales, colours and maps that the page, notebooks and the figures share."""
