"""The study as a value: its events, its subgroups, and the keys of its study.toml."""
