import asyncio
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from ..config.load import load_settings, own_state_dir, parse_device
from ..config.outputs import MetricsSettings, PublishSettings
from ..errors import UserError
from ..service.daemon import Daemon
from .main import new_app

app = new_app()

_DEVICE = "A serial port or gpsd://HOST. Repeat for each. Default: every USB serial port."
_PUBLISH = f"Where ZeroMQ subscribers connect. Default: {PublishSettings.endpoint}"
_METRICS = f"Where Prometheus scrapes. Default: {MetricsSettings.listen}"
_STATE_DIR = "For the log and what is learned. Default: ~/.local/state/reckond"


@app.command()
def run(
    config: Annotated[Path | None, Option(metavar="FILE", help="A TOML file. Flags override it.")] = None,
    device: Annotated[list[str] | None, Option(metavar="PATH[@BAUD]", help=_DEVICE)] = None,
    publish: Annotated[str | None, Option(metavar="ENDPOINT", help=_PUBLISH)] = None,
    metrics: Annotated[str | None, Option(metavar="HOST:PORT", help=_METRICS)] = None,
    state_dir: Annotated[Path | None, Option(metavar="DIR", help=_STATE_DIR)] = None,
) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C. Each device's protocol and baud rate are found by listening."""
    settings = load_settings(config)
    try:
        if device:
            settings = replace(settings, device=tuple(map(parse_device, device)))
        if publish:
            settings = replace(settings, publish=replace(settings.publish, endpoint=publish))
        if metrics:
            settings = replace(settings, metrics=replace(settings.metrics, listen=metrics))
    except ValueError as error:
        raise UserError(str(error)) from None
    asyncio.run(Daemon(settings, state_dir or settings.state_dir or own_state_dir()).run())
