"""What `logs`, `export` and `report` all take."""

from pathlib import Path
from typing import Annotated

import typer

Inputs = Annotated[
    list[Path] | None,
    typer.Argument(
        help="Log files or a log folder; the daemon's own log if left out. A drive folder or a capture is replayed.",
        metavar="[INPUT]...",
        show_default=False,
    ),
]
TripChoice = Annotated[str | None, typer.Option(metavar="N|last", help="A trip, as `reckond logs` numbers them.")]
