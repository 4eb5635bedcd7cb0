"""The adaptive method. It is ours, not the paper's, and no theorem covers it."""

from mcverify.solver.adaptive.method import adaptive

__all__ = ["adaptive"]
