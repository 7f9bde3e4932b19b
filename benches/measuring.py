"""How the benchmarks time their jobs and print their ratios."""

import json
import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
LEOCHAN = HERE.parent / "target/release/leochan"
ROUNDS = 5

Series = list[float]


@contextmanager
def one_core() -> Iterator[None]:
    """Pins this process and its children, so that no peer gains from threads."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def rounds(*jobs: Callable[[], float]) -> list[Series]:
    return [list(series) for series in zip(*([job() for job in jobs] for _ in range(ROUNDS)), strict=True)]


def show(label: str, values: Series, over: Series | float = 1.0, note: str = "") -> None:
    """The median of the rounds' ratios, then the least and the greatest."""
    ratios = np.array(values) / over
    low, middle, high = (f"{float(f'{value:.3g}'):g}" for value in np.percentile(ratios, [0, 50, 100]))
    print(f"  {label:<54}{middle:>8}  {f'({low} to {high})':<22}{note}", flush=True)


def missing(label: str, why: str) -> None:
    print(f"  {label:<54} missing  {why}")


@cache
def rust_benchmark() -> str:
    command = ["cargo", "bench", "--bench=rates", "--no-run", "--quiet", "--message-format=json"]
    messages = map(json.loads, subprocess.check_output(command, cwd=HERE.parent, text=True).splitlines())
    return str(next(item["executable"] for item in messages if item.get("target", {}).get("name") == "rates"))


def rust(job: str) -> Callable[[], float]:
    return lambda: float(subprocess.check_output([rust_benchmark(), job]).split()[1])


def seconds(command: Sequence[object] | str) -> float:
    words = ["bash", "-o", "pipefail", "-c", command] if isinstance(command, str) else list(map(str, command))
    start = time.perf_counter()
    subprocess.run(words, check=True, capture_output=True)
    return time.perf_counter() - start


def peak_memory(*commands: Sequence[object]) -> str:
    """GNU time is the parent because a child's peak starts from its parent's size."""
    timer = shutil.which("time")
    if timer is None:
        return "memory needs GNU time"
    runs = [
        subprocess.run([timer, "-f", "%M", *map(str, words)], check=True, capture_output=True) for words in commands
    ]
    return " and ".join(f"{int(run.stderr.split()[-1]) / 1e3:.0f}" for run in runs) + " MB"


def show_memory(label: str, *commands: Sequence[object]) -> None:
    print(f"  {label:<54}", peak_memory(*commands))


def run(output: Path, *settings: str, threads: int = 1) -> list[object]:
    flags = [word for setting in settings for word in ("--set", setting)]
    return [LEOCHAN, "run", "paper-equator", "-o", output, "--force", "--threads", threads, *flags]
