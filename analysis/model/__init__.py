"""The endemic-epidemic model: formulas, kernels, likelihood and fit."""
