"""What chance alone would give: shuffles, expected counts, sums over pairs, and adjusted p-values."""
