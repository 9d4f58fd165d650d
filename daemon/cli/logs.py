import json
from typing import Annotated

import typer
from rich.console import Console

from ..tools.trips.listing import as_data, as_table
from ..tools.trips.source import Source
from .main import new_app
from .trip_options import Inputs

app = new_app()


@app.command()
def logs(inputs: Inputs = None, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the trips in a log: start, length, distance and GNSS outages.

    A trip ends after five minutes at rest, or when the daemon stops. The daemon may go on writing meanwhile.
    """
    source = Source(inputs)
    found = source.survey()
    if as_json:
        print(json.dumps(as_data(found), indent=2, allow_nan=False))
    elif found.trips:
        Console().print(as_table(found))
    else:
        print(f"No trips in {source}: {'the vehicle stayed put' if found.positions else 'it holds no position'}.")
