"""Formulas about real numbers: read exactly, typeset, evaluated and decided.

Only `deciding` imports Z3, and it loads when a step runs.
"""
