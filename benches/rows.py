"""The benchmarks of snapshots, rows and datasets."""

import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import leochan
import numpy_peers
from channel_peers import MISSING, rate
from measuring import HERE, LEOCHAN, ROUNDS, missing, one_core, rounds, run, rust, seconds, show, show_memory

EVERY_LOSS = {
    "atmosphere": {
        "rain_rate_mm_h": 42,
        "rain_height_km": 3.1,
        "vapour_density_g_m3": 7.5,
        "cloud_liquid_kg_m2": 0.5,
        "wet_refractivity": 50,
    },
    "environment": {"kind": "urban", "band": "ka"},
    "antenna.satellite": {"pattern": "bessel", "diameter_m": 0.5, "pointing": "beam_centre"},
    "antenna.user": {"pattern": "flat_array", "diameter_m": 0.5, "pointing_error_deg": 0.3},
}


@one_core()
def snapshots(folder: Path) -> None:
    """NBPP snapshots with all columns, as NumPy arrays, one core"""
    rows = 100_000
    scenario = leochan.Scenario.load("paper-equator", {"snapshots": rows, "waveform": None})

    def in_batches(count: int) -> numpy_peers.Columns:
        """Small ones stay in the cache, and then have to be joined."""
        batches = [numpy_peers.draw_in_cap(rows // count) for _ in range(count)]
        return batches[0] if count == 1 else {name: np.concatenate([it[name] for it in batches]) for name in batches[0]}

    ours, everything, *in_cap = rounds(
        lambda: rate(lambda: leochan.sample(scenario, threads=1), rows),
        lambda: rate(lambda: numpy_peers.draw_all(800), 800),
        *(partial(rate, partial(in_batches, count), rows) for count in (1, 10, 20)),
    )
    show("leochan, million a second", ours, 1e6)
    show("over NumPy drawing all 3,168 satellites", ours, everything)
    show("over NumPy drawing inside the cap, at its best batch", ours, max(in_cap, key=statistics.median))


@one_core()
def losses(folder: Path) -> None:
    """Snapshots with their links, with every loss and without, one core"""
    rows = 1_000_000
    plain = leochan.Scenario.load("paper-equator", {"snapshots": rows, "waveform": None})
    lossy = plain.with_overrides(EVERY_LOSS)

    def summed_up(scenario: leochan.Scenario) -> Callable[[], float]:
        return lambda: rate(lambda: leochan.run(scenario, threads=1), rows)

    def stored(scenario: leochan.Scenario) -> Callable[[], float]:
        return lambda: rate(lambda: leochan.run(scenario, folder / "rows.h5", threads=1, force=True), rows)

    elevations_file = folder / "elevations.npy"
    np.save(elevations_file, np.nan_to_num(leochan.sample(plain)["elevation_deg"][:2000], nan=30))

    def itur(use: str) -> Callable[[], float]:
        def measure() -> float:
            python = os.environ.get("LEOCHAN_ITUR_PYTHON", sys.executable)
            done = subprocess.run([python, HERE / "itur_peer.py", elevations_file, use], capture_output=True, text=True)
            if done.returncode not in (0, MISSING):
                raise RuntimeError(f"itur failed: {done.stderr}")
            return float(done.stdout or "nan")

        return measure

    jobs = [summed_up(lossy), summed_up(plain), stored(lossy), stored(plain), itur("total"), itur("parts")]
    ours, clear, ours_stored, clear_stored, total, parts = rounds(*jobs)
    show("with every loss, million a second", ours, 1e6)
    show("over none", ours, clear)
    show("over none, both stored", ours_stored, clear_stored)
    if np.isnan(total[0]):
        missing("itur", "not installed")
    else:
        show("over itur's total, for one percentage", ours, total)
        show("over itur's parts, with its gas worked out once", ours, parts)


@one_core()
def crowds(folder: Path) -> None:
    """OFDM rows with other satellites, one core"""
    settings = {"waveform.kind": "ofdm", "channel.window": "aligned", "user.min_elevation_deg": 0}

    def with_satellites(count: int) -> Callable[[], float]:
        scenario = leochan.Scenario.load("paper-equator", settings | {"interference.satellites": count - 1})
        rows = leochan.Dataset(scenario.with_overrides({"waveform.sample_rate_hz": 2e6}))
        return lambda: rate(lambda: rows.batch(range(16)), 16)

    few, many = rounds(with_satellites(5), with_satellites(50))
    show("time for 50 satellites over 5", few, many)


@one_core()
def coverage(folder: Path) -> None:
    """A coverage curve from a million snapshots with every interferer, one core"""
    rows, peer_rows = 1_000_000, 20_000
    thresholds_db = np.arange(-20.0, 21.0)
    output = folder / "coverage.h5"
    command = [
        *(LEOCHAN, "sweep", "paper-equator-rayleigh", "--measure=statistics", "--sinr-db=-20:1:20"),
        *("--set=interference.relative_db=0", f"--snapshots={rows}", "--threads=1", "--force", "-o", output),
    ]
    curves = []

    def peer() -> float:
        """NumPy's time is in proportion to its rows, so it is scaled up from fewer."""
        start = time.perf_counter()
        curves.append(numpy_peers.coverage_of_all(peer_rows, thresholds_db))
        return (time.perf_counter() - start) * rows / peer_rows

    ours, theirs = rounds(lambda: seconds(command), peer)
    with h5py.File(output) as file:
        gap = np.abs(file["sweep/coverage"][0] - np.mean(curves, axis=0)).max()
    show("seconds, with the exact curve", ours)
    show("speed over NumPy drawing every satellite", theirs, ours, f"the curves differ by {gap:.4f} at most")


@one_core()
def dataset(folder: Path) -> None:
    """A stored OFDM dataset: the whole process, synced to the disk, one core"""
    rows, output = 8000, folder / "ofdm.h5"
    settings = ["waveform.kind=ofdm", "channel.window=aligned", "output.keep_iq=all", f"snapshots={rows}"]

    def fresh(command: Sequence[object]) -> float:
        output.unlink(missing_ok=True)
        os.sync()
        return seconds(command)

    fresh(run(output, *settings))
    size = output.stat().st_size
    plain = ["dd", "if=/dev/zero", f"of={output}", "bs=1M", f"count={size}", "iflag=count_bytes", "conv=fsync"]
    commands: list[Sequence[object]] = [
        run(output, *settings),
        [sys.executable, HERE / "numpy_peers.py", output, rows],
        plain,
    ]
    ours, theirs, written = rounds(*(partial(fresh, command) for command in commands))
    output.unlink()
    show(f"leochan, MB/s, for {size / 1e6:.0f} MB", [size / 1e6] * ROUNDS, ours)
    show("over NumPy with h5py", theirs, ours)
    show("over a plain write of as many bytes", written, ours)


def scaling(folder: Path) -> None:
    """Threads, snapshots and frame length"""
    output, unstored = folder / "scaling.h5", "output.keep_iq=0"
    main_job = run(output, threads=2)
    show("the main job on two threads, seconds", rounds(lambda: seconds(main_job))[0])
    show_memory("its memory", main_job)
    pairs = {
        "two threads against one, IQ not stored": [run(output, unstored, "snapshots=6e4", threads=n) for n in (2, 1)],
        "time for ten times the snapshots": [run(output, f"snapshots={count}", threads=2) for count in (2e4, 2e5)],
        "time for ten times the frame length": [
            run(output, unstored, "snapshots=4000", "channel.window=aligned", f"waveform.samples={samples}", threads=2)
            for samples in (2048, 20480)
        ],
    }
    for label, commands in pairs.items():
        first, second = rounds(*(partial(seconds, command) for command in commands))
        show(label, second, first)
    counts = (2e4, 2e5, 2e6)
    show_memory("memory for 2e4, 2e5 and 2e6 snapshots", *(run(output, f"snapshots={n}", threads=2) for n in counts))


@one_core()
def orbits(folder: Path) -> None:
    """SGP4 snapshots of a Starlink catalogue, loading included, one core"""
    from sgp4.api import Satrec, SatrecArray, jday

    path = Path(os.environ.get("LEOCHAN_TEST_DATA", "")) / "catalogs/starlink_2024-01-13.tle"
    if not path.exists():
        return missing("python-sgp4", "LEOCHAN_TEST_DATA must name the folder of public data")
    rows, lines = 1200, path.read_text().splitlines()
    settings = {"constellation.catalog": path.absolute(), "time.start": "2024-01-13", "snapshots": rows}
    scenario = leochan.Scenario.load("catalog", settings | {"time.duration_s": 5 * rows})
    day, fractions = jday(2024, 1, 13, 0, 0, 0)[0], np.arange(rows) * 5 / 86_400

    def propagate_all() -> None:
        fleet = SatrecArray([Satrec.twoline2rv(*lines[first : first + 2]) for first in range(1, len(lines), 3)])
        for part in np.split(fractions, 40):
            fleet.sgp4(np.full(len(part), day), part)

    ours, theirs = rounds(lambda: rate(lambda: leochan.sample(scenario), rows), lambda: rate(propagate_all, rows, 1e-3))
    show("leochan, thousand a second", ours, 1e3)
    show("over python-sgp4's SatrecArray, propagation alone", ours, theirs)


@one_core()
def python(folder: Path) -> None:
    """Dataset, in batches of 64 OFDM rows, one core"""
    rows = leochan.Dataset(leochan.Scenario.load("paper-equator", {"waveform.kind": "ofdm"}))
    batched, listed, native = rounds(
        lambda: rate(lambda: rows.batch(range(64)), 64),
        lambda: rate(lambda: rows.__getitems__(range(64)), 64),
        rust("rows"),
    )
    show("Rust, thousand rows a second", native, 1e3)
    show("Dataset.batch over Rust", batched, native)
    show("a dict for each row, as PyTorch asks, over Rust", listed, native)


@one_core()
def mixtures(folder: Path) -> None:
    """Own frames and mixtures, in batches of 64 rows, one core"""
    scenario = leochan.Scenario.load("paper-equator", {"waveform.kind": "ofdm"})
    built_in = leochan.Dataset(scenario)
    tx = built_in[:64]["tx"]
    given, batched = rounds(
        lambda: rate(lambda: leochan.propagate(scenario, tx, 1e6), 64),
        lambda: rate(lambda: built_in.batch(range(64)), 64),
    )
    show("propagate over Dataset.batch, on the same frames", given, batched)

    mixed = leochan.Dataset(leochan.Scenario.load("mixed"))
    choices = (dict(zip(mixed.vary, values, strict=True)) for values in itertools.product(*mixed.vary.values()))
    parts = [leochan.Dataset(mixed.scenario.with_overrides(choice)) for choice in choices]

    def in_turn(datasets: Sequence[leochan.Dataset]) -> float:
        def make_batches() -> None:
            for place, rows in enumerate(datasets):
                rows.batch(range(64 * place, 64 * (place + 1)))

        return rate(make_batches, 64 * len(datasets))

    together, apart = rounds(lambda: in_turn([mixed] * len(parts)), lambda: in_turn(parts))
    show(f"the scenario `mixed` over its {len(parts)} parts", together, apart)
