import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ..errors import UserError
from ..files.output import replacing
from ..files.tables.reader import TableOptions, print_warning
from ..tools.analysis.analysis import analyse
from ..tools.analysis.exports import daemon_model, kalibr_yaml
from ..tools.analysis.recording import Recording
from ..tools.analysis.source import input_files, open_columns
from ..tools.analysis.tables import overview, sections
from ..tools.analysis.temperature import fit_temperature
from ..tools.analysis.terminal import print_sections, progress_bar
from .main import new_app
from .table_options import Columns, Decimal, Rate, Units

app = new_app()


@app.command()
def analyze(
    file: Annotated[Path, typer.Argument(help="A table (CSV, gzipped too), a capture, a log or a drive folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print all the results as JSON instead of tables.")] = False,
    html: Annotated[Path | None, typer.Option(help="Write a self-contained report with plots.")] = None,
    kalibr: Annotated[Path | None, typer.Option(help="Write Kalibr's imu.yaml.")] = None,
    model: Annotated[Path | None, typer.Option(help="Write a model for the daemon's `noise.model_file`.")] = None,
    all_rows: Annotated[bool, typer.Option("--all-rows", help="Do not look for the still parts.")] = False,
    columns: Columns = None,
    units: Units = None,
    rate: Rate = None,
    decimal: Decimal = None,
) -> None:
    """Measure sensor noise and temperature drift in the still parts of a recording.

    Gives Allan deviation, spectrum, autocorrelation, the IEEE 952 terms, GMWM and autoregressive models, and bias
    against temperature, and says what it left out.
    """
    paths = [path for path in (html, kalibr, model) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise UserError("--html, --kalibr and --model each need a file of their own")
    to_stdout = Path("-") in paths
    if to_stdout and as_json:
        raise UserError("--json takes standard output, so name a file in place of -")
    with ExitStack() as stack:
        # Opened first, so that a bad name is not found only after a long analysis.
        outputs = {path: stack.enter_context(replacing(path, input_files(file))) for path in paths}
        options = TableOptions(columns, units, rate, decimal)
        with progress_bar() as step, open_columns(file, options, print_warning, step("Reading")) as table:
            recording = Recording(file, table, find_still=not all_rows)
            thermal = fit_temperature(recording)
            result = analyse(recording, thermal, step("Analysing"))
        if kalibr:
            outputs[kalibr].write(kalibr_yaml(result))
        if model:
            outputs[model].write(daemon_model(result))
        if html:
            from ..tools.analysis.report import analysis_page  # matplotlib takes a second to load

            outputs[html].write(analysis_page(result, thermal))
    if as_json:
        print(json.dumps(result, allow_nan=False))
    elif not to_stdout:
        print_sections(overview(result), sections(result))
