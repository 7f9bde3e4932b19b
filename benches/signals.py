"""The benchmarks of the channel, streams and the sounder."""

import json
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import channel_peers
import emulate as radios
import leochan
import numpy_peers
import tuned_numpy
from channel_peers import MISSING, rate
from measuring import HERE, LEOCHAN, missing, one_core, rounds, rust, seconds, show, show_memory


def peer_rate(name: str, python: str, errors_db: dict[str, list[float]]) -> float:
    """NaN for a peer that is not installed. It runs in this process if this Python is the one that has it."""
    if python == sys.executable:
        result = channel_peers.measure(name)
    else:
        done = subprocess.run([python, HERE / "channel_peers.py", name], capture_output=True, text=True)
        if done.returncode not in (0, MISSING):
            raise RuntimeError(f"{name} failed: {done.stderr}")
        result = None if done.returncode else json.loads(done.stdout.splitlines()[-1])
    if result is None:
        return float("nan")
    errors_db[name] = result["errors_db"]
    return float(result["rate"])


@one_core()
def channel(folder: Path) -> None:
    """One path with noise, one core"""
    system_python = shutil.which("python3", path="/usr/bin") or sys.executable
    pythons = {name: system_python if name.startswith("gnuradio") else sys.executable for name in channel_peers.PEERS}
    pythons["sionna"] = os.environ.get("LEOCHAN_SIONNA_PYTHON", sys.executable)
    errors_db: dict[str, list[float]] = {}
    jobs = {name: partial(peer_rate, name, python, errors_db) for name, python in pythons.items()}
    in_rust = ["channel", "noiseless", "avx2", "neon", "scalar"]
    rates = dict(zip([*jobs, *in_rust], rounds(*jobs.values(), *map(rust, in_rust)), strict=True))

    for name in jobs:
        if name in errors_db:
            show(
                f"{name}, MS/s", rates[name], 1e6, "error {:.0f} dB at 0.25 fs, {:.0f} at 0.4".format(*errors_db[name])
            )
        else:
            missing(name, "not installed")
    for name in in_rust:
        if not np.isnan(rates[name][0]):
            show(f"leochan in Rust, {name}, MS/s", rates[name], 1e6)
    for name in sorted(set(errors_db) - {"leochan"}, key=lambda name: -statistics.median(rates[name])):
        show(f"leochan from Python over {name}", rates["leochan"], rates[name])


@one_core()
def fading(folder: Path) -> None:
    """A stream with noise under NTN-TDL-B at 500 Hz, one core"""
    tx = channel_peers.tone(0.05).astype(np.complex64)
    plain = leochan.Scenario.load("paper-equator")

    def streamed(scenario: leochan.Scenario, sample_rate_hz: float) -> float:
        stream = leochan.Stream(scenario, sample_rate_hz)
        return rate(lambda: stream.push(tx), len(tx))

    for sample_rate_hz in (1e6, 30.72e6):
        faded = plain.with_overrides({"fading": {"model": "ntn_tdl", "profile": "b", "max_doppler_hz": 500}})
        one_path, four_taps = rounds(*(partial(streamed, scenario, sample_rate_hz) for scenario in (plain, faded)))
        note = f"{statistics.median(four_taps) / 1e6:.0f} MS/s"
        show(f"time over one path's, at {sample_rate_hz / 1e6:g} MS/s", one_path, four_taps, note)


@one_core()
def sounding(folder: Path) -> None:
    """Sounding the paper's probe, one core"""
    rows, stored = 2000, folder / "sounded.h5"
    scenario = leochan.Scenario.load("paper-equator", {"snapshots": rows, "output.keep_iq": "all"})
    leochan.run(scenario, stored)
    batch = leochan.Dataset(scenario)[:100]
    tx, rx, rx_start_s = batch["tx"][0], batch["rx"], batch["rx_start_s"]
    sample_rate_hz = numpy_peers.SAMPLE_RATE_HZ
    two_chirps = tuned_numpy.sounder(tx, rx.shape[1], numpy_peers.MAX_DOPPLER_HZ / sample_rate_hz)

    from_file, in_memory, tuned, plain = rounds(
        lambda: rate(lambda: leochan.estimate(stored, threads=1), rows),
        rust("sounding"),
        lambda: rate(lambda: [two_chirps(row) for row in rx], len(rx)),
        lambda: rate(lambda: numpy_peers.sound(tx, rx[0]), 1),
    )
    show("leochan on a stored run, thousand rows a second", from_file, 1e3)
    show("over tuned NumPy: the same method, rows in memory", from_file, tuned)
    show("leochan in memory and in Rust over tuned NumPy", in_memory, tuned)
    show("a stored run over a plain NumPy search of Doppler bins", from_file, plain)

    def by_peer(sound: Callable[[channel_peers.Samples], Any]) -> dict[str, Any]:
        lags, dopplers_hz = np.transpose([sound(row) for row in rx])
        return {"row": np.arange(len(rx)), "delay_s": rx_start_s + lags / sample_rate_hz, "doppler_hz": dopplers_hz}

    with h5py.File(stored) as file:
        own = {name: file["estimates"][name][: len(rx)] for name in ("row", "delay_s", "doppler_hz")}
    estimates = {
        "leochan": own,
        "tuned NumPy": by_peer(lambda row: two_chirps(row) * [1, sample_rate_hz]),
        "plain NumPy": by_peer(partial(numpy_peers.sound, tx)),
    }
    for name, found in estimates.items():
        scores = leochan.score(stored, found)
        ratios = (
            f"{key} {scores[key]['rmse'] / scores[key]['crb_rate_prior']:.2f}" for key in ("delay_s", "doppler_hz")
        )
        print(f"  {f'{name}: RMSE over the bound, on the same 100 rows':<54}", ", ".join(ratios))


def streaming(folder: Path) -> None:
    """`apply` on cf32 with noise, between pipes and between files"""
    short, long, samples = folder / "short.cf32", folder / "long.cf32", 10_000_000
    short.write_bytes(np.exp(0.3j * np.arange(samples)).astype(np.complex64).tobytes())
    seconds(f"cat {f'{short} ' * 10} > {long}; sync")
    apply = [str(LEOCHAN), "apply", "paper-equator"]

    def piped(middle: str) -> Callable[[], float]:
        return lambda: 10 * samples / seconds(f"cat {long} | {middle} | cat > /dev/null")

    streamed = " ".join([*apply, "-i - -o - --threads 1"])
    ours, kernel, bare, unpiped = rounds(
        piped(streamed), rust("channel"), piped("cat"), lambda: 10 * samples / seconds(f"{streamed} <{long} >/dev/null")
    )
    show("leochan, MS/s", ours, 1e6)
    show("over the kernel alone", ours, kernel)
    show("over `cat` in its place", ours, bare)
    show("from a file to /dev/null, over the kernel alone", unpiped, kernel)

    output = folder / "out.cf32"

    def to_file(command: list[object]) -> float:
        output.unlink(missing_ok=True)
        os.sync()
        return seconds(command)

    def on_threads(threads: int, source: Path = long) -> list[object]:
        return [*apply, "-i", source, "-o", output, "--force", "--threads", threads]

    copy: list[object] = ["dd", f"if={long}", f"of={output}", "bs=1M", "conv=fsync"]
    one, two, copied = rounds(*(partial(to_file, command) for command in (on_threads(1), on_threads(2), copy)))
    show("from file to file on two threads, MS/s", [10.0 * samples] * len(two), [1e6 * time_s for time_s in two])
    show("two threads over one", one, two)
    show("two threads over a synced copy by `dd`", copied, two)
    show_memory("memory for 10 s and 100 s of signal", on_threads(2, short), on_threads(2))


def emulate(folder: Path) -> None:
    """`emulate` with noise, both directions at 30.72 MS/s, between pyzmq radios in lockstep"""
    show("simulated time over real time", rounds(partial(radios.pace_through, LEOCHAN, folder))[0])
