"""Aggregate-only mode. All that leaves a study passes `gate.release`."""
