"""Many δ and τ at once: the sweep and the near-repeat table."""
