from pathlib import Path
from typing import Annotated

import typer

from ..errors import UserError
from ..tools.trips.export import check_format, export
from ..tools.trips.source import Source
from ..tools.trips.window import around, between, trip_number
from .main import new_app
from .trip_options import Inputs, TripChoice

app = new_app()

_TIME = "such as 2026-06-01T08:30 (UTC, unless it has an offset), or seconds on the log's clock."


@app.command()
def main(
    out: Annotated[Path, typer.Option(help="NAME.gpx, NAME.geojson, or a new folder for the sensor data as CSV.")],
    inputs: Inputs = None,
    trip: TripChoice = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=f"Start at a time {_TIME}")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="End at a time, likewise.")] = None,
) -> None:
    """Write a trip, a time range or the whole log as GPX, GeoJSON or a drive folder.

    Example: `reckond export --trip last --out trip.gpx`
    """
    if trip and (start or end):
        raise UserError("give either --trip, or --from and --to")
    check_format(out)
    source = Source(inputs)
    found = source.survey()
    if trip:
        number = trip_number(found, trip)
        name, window = f"reckond trip {number}", around(found, found.trips[number - 1])
    else:
        name, window = "reckond track", between(found.clock, start, end)
    export(source, window, found.clock, name, out)
    print(f"Wrote {out}")
