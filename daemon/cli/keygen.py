import sys
from pathlib import Path
from typing import Annotated

import typer

from ..outputs.keys import create_key_file
from .main import new_app

app = new_app()


@app.command()
def keygen(file: Annotated[Path, typer.Argument(help="Where to keep the pair. It must not exist yet.")]) -> None:
    """Make a key pair for encrypted subscriptions, and print its public key.

    The daemon needs one pair, as `curve_key_file` under `[publish]`. Each subscriber needs its own,
    with its public key listed in `curve_allowed_keys`.
    """
    public = create_key_file(file)
    print(f"Wrote {file}. Keep it secret. Its public key is:", file=sys.stderr)
    print(public)
