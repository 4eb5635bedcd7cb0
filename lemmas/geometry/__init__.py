"""Deterministic geometry of the rank-r matrices near the target."""
