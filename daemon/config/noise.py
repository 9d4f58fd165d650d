from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class NoiseSettings:
    """The `[noise]` table."""

    model_file: Path | None = None  # from `reckond analyze`
