"""The leave-one-out argument that carries RGN through its first steps."""
