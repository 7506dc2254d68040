"""The Chains tab."""
