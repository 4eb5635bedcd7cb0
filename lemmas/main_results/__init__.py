"""Recovery from nothing but the observed entries."""
