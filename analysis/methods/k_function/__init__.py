"""The space-time K-function: its test, its surface and its inhomogeneous form."""
