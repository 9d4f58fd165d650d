"""The flags of every command that reads a table. Pass them on as `TableOptions(columns, units, rate, decimal)`."""

from typing import Annotated

import typer

_PANEL = "Reading the table"

Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        rich_help_panel=_PANEL,
        help="Name the columns in order (`t,ax,ay,az,-,gz`), or by heading or number (`gz=Yaw rate,t=3`).",
    ),
]
Units = Annotated[
    str | None,
    typer.Option(
        "--units",
        metavar="UNITS",
        rich_help_panel=_PANEL,
        help="Units that the header lacks or gets wrong, as in `time=ms,accel=g,gyro=deg/s`.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", rich_help_panel=_PANEL, help="Rows a second, in place of a time column."),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal",
        metavar="point|comma",
        rich_help_panel=_PANEL,
        help="The decimal mark, where 1,234 could be read both ways.",
    ),
]
