"""What is measured beside the claims: experiments, seeded faults and comparisons of runs."""
