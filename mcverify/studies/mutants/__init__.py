"""Seeded faults and harmless rewrites of the solver, and which claims tell them apart."""
