"""Whether the answer is the same in every group."""
