"""One answer: a size, one p, and checks against what only looks like spread."""
