"""Progress and tables in the terminal. Nothing printed here is read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_COLOURS = {"pass": "green", "fail": "bold red", "error": "bold red", "inconclusive": "yellow"}
_LOG_WIDTH = 120
_LOG_LINES = 10


def show_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell, style=_COLOURS.get(cell, "")) for cell in row))
    Console(width=None if Console().is_terminal else _LOG_WIDTH).print(table)


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each item ends. A log gets a few lines instead of a bar."""
    console = Console(stderr=True)
    columns = [TextColumn(unit), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
    latest = TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, latest, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, done = bar.add_task("", total=total), 0

        def advance(item: str) -> None:
            nonlocal done
            done += 1
            bar.update(task, completed=done, description=item)
            if not console.is_terminal and done % max(1, total // _LOG_LINES) == 0:
                console.print(f"{done}/{total} {unit}", markup=False, highlight=False)

        yield advance
