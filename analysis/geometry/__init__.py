"""The plane, close pairs, edge weights and integrals over discs."""
