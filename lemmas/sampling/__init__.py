"""What a random mask does to tangent spaces, rows and sums."""
