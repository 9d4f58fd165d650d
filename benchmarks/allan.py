"""Allan variance beside allantools, in CPU time. With --day, also the memory of `reckond analyze` on 24 h at 200 Hz."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import allantools
import numpy as np

from reckond.estimators.noise.allan import AllanStream, AllanSums
from reckond.estimators.noise.batch import batch_allan, octaves

BATCH = 100  # samples: the daemon's one second at 100 Hz
STREAMED = 1 << 17
PEER_STREAMED = 1 << 14
DAY_RATE_HZ = 200
DAY_LIMIT_MB = 500


def cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def streaming(samples: np.ndarray) -> bool:
    def ours() -> None:
        stream, total = AllanStream(6), AllanSums.empty(6)
        for start in range(0, STREAMED, BATCH):
            total.absorb(stream.add(samples[start : start + BATCH]))

    def peer() -> None:
        # It gets the shorter input, and so fewer octaves, which is in its favour.
        axes = [allantools.realtime.oadev_realtime(afs=[1], auto_afs=True, pts_per_decade=4) for _ in range(6)]
        for row in samples[:PEER_STREAMED].tolist():
            for axis, value in zip(axes, row, strict=True):
                axis.add_frequency(value)

    rate, peer_rate = STREAMED / cpu_s(ours), PEER_STREAMED / cpu_s(peer, repeats=1)
    text = f"{rate:,.0f} samples/s, allantools {peer_rate:,.0f}: {rate / peer_rate:.0f} × (target 100 ×)"
    return report("Streaming Allan variance, six axes", text, rate >= 100 * peer_rate)


def batch(run: np.ndarray) -> bool:
    ours_s = cpu_s(lambda: batch_allan([run], 0.01, octaves([run])))
    peer_s = cpu_s(lambda: allantools.oadev(run, rate=100.0, data_type="freq", taus="octave"))
    text = f"{ours_s * 1e3:.0f} ms, allantools {peer_s * 1e3:.0f} ms: {peer_s / ours_s:.1f} × (target 1 ×)"
    return report("Batch Allan variance, a million rows", text, ours_s <= peer_s)


def day(rng: np.random.Generator) -> bool:
    peak_mb = 0.0
    for hours in (2.4, 24):
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "day.csv")
            write_static(table, round(hours * 3600 * DAY_RATE_HZ), rng)
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            command = [sys.executable, "-m", "reckond", "analyze", table, "--html", Path(folder, "report.html")]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        peak_mb = after.ru_maxrss * 1024 / 1e6
        print(f"analyze, {hours} h: {sum(after[:2]) - sum(before[:2]):.0f} s of CPU, peak {peak_mb:.0f} MB")
    return report("analyze, 24 h at 200 Hz", f"{peak_mb:.0f} MB (target {DAY_LIMIT_MB} MB)", peak_mb <= DAY_LIMIT_MB)


def write_static(path: Path, rows: int, rng: np.random.Generator) -> None:
    """Rows are drawn from a pool of ready text, because formatting them all would take longer than the analysis."""
    noise = rng.standard_normal((1 << 16, 7)) * [0.02, 0.02, 0.02, 1e-3, 1e-3, 1e-3, 0.05] + [0, 0, -9.8, 0, 0, 0, 25]
    pool = [",".join(f"{value:.5f}" for value in row) for row in noise]
    with path.open("w") as file:
        file.write("t,ax,ay,az,gx,gy,gz,temp\n")
        for start in range(0, rows, len(pool)):
            picks = rng.integers(len(pool), size=min(len(pool), rows - start)).tolist()
            file.writelines(f"{row / DAY_RATE_HZ},{pool[pick]}\n" for row, pick in enumerate(picks, start))


def report(work: str, text: str, met: bool) -> bool:
    print(f"{work}: {text}: {'met' if met else 'MISSED'}")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day", action="store_true", help="takes some minutes and 2.5 GB of temporary files")
    with_day, rng = parser.parse_args().day, np.random.default_rng(0)
    met = [streaming(rng.standard_normal((STREAMED, 6))), batch(rng.standard_normal(1_000_000))]
    sys.exit(0 if all([*met, not with_day or day(rng)]) else 1)
