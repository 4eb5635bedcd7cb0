"""Progress and tables in the terminal. Nothing printed here is read as markup."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_COLOURS = {
    "better": "green",
    "worse": "bold red",
    "pass": "green",
    "fail": "bold red",
    "error": "bold red",
    "inconclusive": "yellow",
}
_LOG_WIDTH = 120
_LOG_SECONDS = 20


def show_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell, style=_COLOURS.get(cell, "")) for cell in row))
    Console(width=None if Console().is_terminal else _LOG_WIDTH).print(table)


@contextmanager
def progress(
    total: int, unit: str, detail: Callable[[], str] = str
) -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each item ends. A log gets a line now and then, not a bar."""
    console = Console(stderr=True)
    columns = [TextColumn(unit), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
    latest = TextColumn("{task.fields[detail]} {task.description}", markup=False)
    bar = Progress(
        *columns, latest, console=console, transient=True, disable=not console.is_terminal
    )
    task, over = bar.add_task("", total=total, detail=""), threading.Event()

    def keep_up() -> None:
        while not over.wait(0.5 if console.is_terminal else _LOG_SECONDS):
            bar.update(task, detail=detail())
            if not console.is_terminal:
                print(f"{bar.tasks[0].completed:.0f}/{total} {unit}", detail(), file=sys.stderr)

    threading.Thread(target=keep_up, daemon=True).start()
    try:
        with bar:
            yield lambda item: bar.update(task, advance=1, description=item)
    finally:
        over.set()
