"""Feeds the decoders hostile input until the time is up. A finding stops it, and names the seed that repeats it."""

import argparse
import faulthandler
import sys
import time
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.wire_fuzz import check_any_input, hostile_stream

HANG_S = 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seed", type=int, default=time.time_ns() // 1000, help="of the first stream")
    options = parser.parse_args()
    print(f"Fuzzing for {options.seconds:g} s from --seed {options.seed}", flush=True)
    end, seed, size = time.monotonic() + options.seconds, options.seed, 0
    while time.monotonic() < end:
        random = Random(seed)
        protocol, data = hostile_stream(random)
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        try:
            check_any_input(protocol, data, random)
        except Exception as error:
            error.add_note(f"Repeat it with --seed {seed}")
            raise
        seed, size = seed + 1, size + len(data)
    print(f"{seed - options.seed} streams, {size / 1e6:.0f} MB: no finding")


if __name__ == "__main__":
    main()
