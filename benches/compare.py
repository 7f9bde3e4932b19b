"""Measures leochan beside its peers, in alternating rounds, and prints ratios with their spread."""

import argparse
import os
import platform
import tempfile
import warnings
from pathlib import Path

import rows
import signals
from decoding import decoding
from growth import growth
from measuring import HERE, ROUNDS, rust_benchmark

PARTS = (
    *(signals.channel, signals.fading, signals.sounding, signals.streaming, signals.emulate, decoding),
    *(rows.snapshots, rows.losses, rows.crowds, rows.coverage, rows.dataset, rows.scaling, rows.orbits),
    *(rows.python, rows.mixtures, growth),
)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", UserWarning)
    rust_benchmark()
    print(f"{platform.platform()}, {os.cpu_count()} cores; median of {ROUNDS} rounds (least to greatest)")
    for name in chosen:
        print(f"\n{parts[name].__doc__}")
        with tempfile.TemporaryDirectory(dir=HERE.parent / "target") as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
