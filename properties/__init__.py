"""What any completion solver must satisfy, one module per property."""
