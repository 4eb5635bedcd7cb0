"""The multiscale start, and the spectral one that it replaces."""
