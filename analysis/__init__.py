"""Tests of space-time interaction."""
