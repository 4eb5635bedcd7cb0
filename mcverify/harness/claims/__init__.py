"""What claims are written with, the solvers that they are about, and how they are found."""
