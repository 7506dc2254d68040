"""Close pairs, the window, edge weights and integrals over discs."""
