"""The real recordings, which may not be redistributed and so live beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("RECKOND_SHARED", ROOT.parent / "shared"))
DRIVES, WIRE, BENCH = (SHARED / "data" / name for name in ("drives", "wire", "bench"))

# In CI a missing recording is a failure, never a skip.
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir() and not os.environ.get("CI"), reason=f"the real recordings are not at {SHARED}"
)
