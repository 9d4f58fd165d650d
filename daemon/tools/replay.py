"""Recordings through the pipeline."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import Any

from ...protocol.entries import CHECKPOINT, RAW, START
from ...protocol.records import Record
from ...protocol.topics import Message
from ..pipeline.engine import Engine
from ..pipeline.pipeline import Pipeline
from ..pipeline.setup import Setup
from ..storage import checkpoint
from ..storage.reader import read_entries

BATCH_S = 0.08  # each batch gives a `nav`
MAX_ROTATION_GAP_NS = 2 * 10**9


def replay_records(records: Iterable[Record], setup: Setup | None = None) -> Iterator[Message]:
    """Records in time order, as from a drive folder. Noise models are fitted on the way, as the daemon would."""
    pipeline, t = Pipeline(setup or Setup()), float("-inf")
    for step, batch in groupby(records, lambda record: ceil(record.t / BATCH_S)):
        t = max(t, step * BATCH_S)
        for message in pipeline.feed(t, list(batch)):
            yield message
            if message[0] == "health" and (request := pipeline.laboratory.fit_request()):
                from ...estimators.noise.fitting import fit_noise  # scipy is slow to load, and seldom needed

                pipeline.adopt_fit(fit_noise(request))


def replay_log(paths: list[Path], **overrides: Any) -> Iterator[Message]:
    """What was published. With `overrides` for fields of the logged `Setup`, what would have been."""
    engine, last_ns = None, 0
    for entry in read_entries(paths):
        channel, t_ns, data = entry
        if channel == START:
            start = json.loads(data)
            follows_on = start["cause"] == "rotation" and 0 <= t_ns - last_ns < MAX_ROTATION_GAP_NS
            if start["cause"] == "parked":
                engine = None
            elif engine is None or not follows_on:
                engine = Engine(replace(Setup.from_dict(start["setup"]), **overrides), start["links"])
        elif channel == CHECKPOINT and not overrides:
            engine = checkpoint.load(data) or engine
        elif engine is None and channel >= RAW:  # the start was damaged
            engine = Engine(Setup(**overrides), [])
        if engine:
            yield from engine.apply(entry)
        last_ns = t_ns
