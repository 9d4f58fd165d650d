from pathlib import Path
from typing import Annotated

import typer

from ..tools.trips.report import write_report
from ..tools.trips.source import Source
from .main import new_app
from .trip_options import Inputs, TripChoice

app = new_app()


@app.command()
def report(
    inputs: Inputs = None,
    trip: TripChoice = None,
    out: Annotated[Path, typer.Option(help="The page, or NAME.png for its map alone.")] = Path("trip.html"),
) -> None:
    """Make one self-contained HTML page about a trip, by default the last.

    It shows the track with its dead-reckoned stretches, speed, uncertainty, outages, sensor health and events.
    """
    title = write_report(Source(inputs), trip, out)
    print(f"Wrote {out}: {title}")
