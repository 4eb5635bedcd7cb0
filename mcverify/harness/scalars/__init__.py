"""Formulas about real numbers: read exactly, typeset, evaluated and decided.

Only `deciding` imports Z3, and only `enclosing` python-flint. Both load when a step runs.
"""
