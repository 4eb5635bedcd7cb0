"""Convergence from a start near the target."""
