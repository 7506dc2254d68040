"""A study's events as maps and timelines show them. Small counts are hidden here, before any plot."""
