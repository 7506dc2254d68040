"""The endemic-epidemic model: formulas, kernels, likelihood, fit and residuals."""
