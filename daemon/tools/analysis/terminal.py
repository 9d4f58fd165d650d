"""Tables and a progress bar on the terminal. Text from a user's file is never taken for markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from .tables import Section

Step = Callable[[str], Callable[[float], None]]  # names a stage, and returns what takes its fraction done


def print_sections(lines: list[str], sections: list[Section]) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    for line in lines:
        console.print(line)
    for section in sections:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for heading in section.header:
            table.add_column(Text(heading), overflow="fold")
        for row in section.rows:
            table.add_row(*map(Text, row))
        console.print(f"\n{section.title}", style="bold")
        console.print(table)
        if section.note:
            console.print(section.note)


@contextmanager
def progress_bar() -> Iterator[Step]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("")

        def step(description: str) -> Callable[[float], None]:
            bar.reset(task, description=description, total=1.0)
            return lambda fraction: bar.update(task, completed=fraction)

        yield step
