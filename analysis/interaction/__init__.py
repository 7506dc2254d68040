"""One file per test of space-time interaction, and the sweep over δ and τ."""
