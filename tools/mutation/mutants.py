"""cosmic-ray's mutants of a tree, and the lines whose execution can show each."""

import ast
import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import use_mutation
from cosmic_ray.plugins import get_operator, operator_names

MUTATED = ("mcverify/solver", "mcverify/completion")


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    operator: str
    occurrence: int

    @property
    def key(self) -> str:
        return f"{self.file} {self.operator} {self.occurrence}"

    @contextmanager
    def applied(self, tree: Path) -> Iterator[str]:
        """Change the file for the time of the block, and give the changed line."""
        path = tree / self.file
        # Bytecode is matched by size and whole seconds, so it could hide the change.
        Path(importlib.util.cache_from_source(str(path))).unlink(missing_ok=True)
        with use_mutation(path, get_operator(self.operator)(), self.occurrence) as (old, new):
            pairs = zip(old.splitlines(), new.splitlines(), strict=False)
            yield next((b.strip() for a, b in pairs if a != b), "")

    def statement(self, tree: Path) -> range | None:
        """Its statement's lines. None outside a function's body: that runs on import."""
        found = None
        for node in ast.walk(ast.parse((tree / self.file).read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef):
                for inner in (inner for part in node.body for inner in ast.walk(part)):
                    if isinstance(inner, ast.stmt) and self.line in (lines := _lines(inner)):
                        found = min(found or lines, lines, key=len)
        return found


def _lines(statement: ast.stmt) -> range:
    return range(statement.lineno, (statement.end_lineno or statement.lineno) + 1)


def compiles(path: Path) -> bool:
    """cosmic-ray takes the `*` and `/` of a signature for operators."""
    try:
        ast.parse(path.read_text("utf-8"))
    except SyntaxError:
        return False
    return True


def sources(tree: Path) -> list[Path]:
    return sorted(path for folder in MUTATED for path in (tree / folder).rglob("*.py"))


def every_mutant(tree: Path) -> Iterator[Mutant]:
    """All but those in type annotations, which change nothing or fail on import."""
    kinds = {name: get_operator(name) for name in sorted(operator_names())}
    operators = {name: kind() for name, kind in kinds.items() if not kind.arguments()}
    for path in sources(tree):
        text, file = path.read_text("utf-8"), path.relative_to(tree).as_posix()
        nodes, annotations = list(ast_nodes(get_ast(text))), list(_annotations(text))
        for name, operator in operators.items():
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, start in enumerate(starts):
                if not any(first <= start < last for first, last in annotations):
                    yield Mutant(file, start[0], name, occurrence)


def _annotations(text: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    for node in ast.walk(ast.parse(text)):
        if found := getattr(node, "annotation", None) or getattr(node, "returns", None):
            yield (found.lineno, found.col_offset), (found.end_lineno, found.end_col_offset)
