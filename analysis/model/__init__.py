"""The endemic-epidemic model: kernels, likelihood, fit, residuals and simulation."""
