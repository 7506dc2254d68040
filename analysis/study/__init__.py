"""The study and its settings as values: events, subgroups, and the keys of study.toml."""
