"""Least squares for a move of the row space, with each row's own move eliminated."""

from dataclasses import dataclass

from mcverify.solver.adaptive.rows import RowSystems, off_frame
from mcverify.solver.arrays import Array


@dataclass(frozen=True, eq=False)
class Eliminated:
    """The normal equations for C in the move `B frame^T + u C^T`, where B is the best for C.

    `rows` are the systems of `frame`, and `columns` those of `u`. C is orthogonal to `frame`.
    """

    u: Array
    frame: Array
    rows: RowSystems
    columns: RowSystems

    def absorbed(self, move: Array) -> Array:
        """The part of the move that the rows can undo, which is -B."""
        return self.rows.solve(self.columns.products.sampled_product(self.u, move, self.frame))

    def apply(self, move: Array) -> Array:
        """The Schur complement."""
        undone = self.columns.products.sampled_product(
            self.absorbed(move), self.frame, self.u, transposed=True
        )
        return off_frame(self.frame, self.columns.apply(move) - undone)

    def precondition(self, block: Array) -> Array:
        return off_frame(self.frame, self.columns.solve(block))
