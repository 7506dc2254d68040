"""Mantel's test. `test.py` has the statistic, and the other files compute it at each size of study."""
