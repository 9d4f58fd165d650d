"""The engine's exact state, so that replay from any segment matches to the last bit.

A checkpoint mirrors the classes' insides, so only the very code that wrote it can read it. Any other release falls back
on the segment's `start` entry, which is stable. It is a pickle, and logs travel, so loading admits only the pipeline's
own classes, none of which does I/O.
"""

import hashlib
import io
import pickle
from collections import Counter, defaultdict, deque
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..pipeline.engine import Engine

_PACKAGES = ("protocol", "estimators", "daemon.pipeline", "daemon.config")
_MODULE_PREFIXES = tuple(f"reckond.{package}." for package in _PACKAGES)


def dump(engine: Engine) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, protocol=5).dump(engine)
    return code_fingerprint() + stream.getvalue()


def load(checkpoint: bytes) -> Engine | None:
    """None if other code wrote it."""
    if not checkpoint.startswith(code_fingerprint()):
        return None
    return _Unpickler(io.BytesIO(checkpoint.removeprefix(code_fingerprint()))).load()


@cache
def code_fingerprint() -> bytes:
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for source in sorted(root.joinpath(*package.split(".")).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.digest()


def _numbers(data: bytes, dtype: str, shape: tuple[int, ...] | None, order: Any) -> Any:
    """numpy's own way back from a pickle would trust the bytes with pointers."""
    flat = np.frombuffer(data, dtype)
    return flat[0] if shape is None else flat.reshape(shape, order=order).copy(order)


_OTHERS = {
    (kind.__module__, kind.__name__): kind
    for kind in (_numbers, deque, Counter, defaultdict, complex, slice, range, int, float, list)
}


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, np.ndarray):
            order = "F" if np.isfortran(obj) else "C"  # the layout decides the order of sums, and so the last bit
            return _numbers, (obj.tobytes(order), obj.dtype.str, obj.shape, order)
        if isinstance(obj, np.generic):
            return _numbers, (obj.tobytes(), obj.dtype.str, None, None)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _OTHERS:
            return _OTHERS[module, name]
        if module.startswith(_MODULE_PREFIXES) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"a checkpoint may not hold {module}.{name}")
