"""`exdate run` beside reading and writing its JSON, and how it grows with the market."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.market import LARGE, SMALL, Market


class Figures(NamedTuple):
    seconds: float
    baseline_seconds: float
    peak_mib: float


def measure(market: Market, folder: Path) -> Figures:
    source, result = folder / "in.jsonl", folder / "out.jsonl"
    market.write(source)
    with result.open("wb") as out:
        seconds, peak_mib = _timed([sys.executable, "-m", "worker", "run", str(source)], out.fileno())
    with result.open("rb") as lines:
        market.check(lines)
    baseline, _ = _timed([sys.executable, "-m", "benchmarks.files", str(source), str(result)], subprocess.DEVNULL)
    return Figures(seconds, baseline, peak_mib)


def _timed(command: list[str], out: int) -> tuple[float, float]:
    """Wall time and peak memory of a process of its own. exec would let it inherit our peak, were that the higher."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def _baseline(paths: list[str]) -> None:
    for path in paths:
        with Path(path).open() as lines:
            for line in lines:
                json.dumps(json.loads(line))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(market, Path(folder)) for market in (SMALL, LARGE))
    for market, (seconds, baseline, peak_mib) in ((SMALL, small), (LARGE, large)):
        print(
            f"exdate run, {market.positions:,} positions: {seconds:.1f} s beside {baseline:.1f} s of JSON, "
            f"{seconds / baseline:.2f} times as long (target 2); peak {peak_mib:.0f} MiB (target 1024)"
        )
    print(f"exdate run, ten times the market: {large.seconds / small.seconds:.1f} times the time (target 11)")


if __name__ == "__main__":
    _baseline(sys.argv[1:]) if sys.argv[1:] else main()
