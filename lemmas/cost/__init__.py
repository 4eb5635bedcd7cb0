"""What the methods cost, in operations and memory."""
