"""What the contracts of the pipeline's parts share."""

from mcverify.strategies.parts import part_inputs

CASES = part_inputs(effort=0.3)
TESTED = r"""Against dense formulas, up to rounding, at points from $2\times2$ to $14\times14$ of
any rank, with condition numbers up to 1,000 and scales from $10^{-8}$ to $10^8$."""
