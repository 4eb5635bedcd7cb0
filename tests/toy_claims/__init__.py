"""Small claims whose right verdicts are known, for testing the harness."""
