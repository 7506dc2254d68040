"""Stylesheets, scripts and templates."""

from functools import cache
from pathlib import Path


@cache
def asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
