"""The benchmark of how each command's time and memory grow with its job."""

from functools import partial
from pathlib import Path

from measuring import LEOCHAN, peak_memory, rounds, seconds, show

# It has one satellite in view, which `correct` then need not be told.
TONE = "iridium --set waveform.kind=tone --set time.start_at_rise=true --set user.min_elevation_deg=40"
# Each with the smaller of its two sizes. A job may read what an earlier one has written.
JOBS = {
    "apply, a test signal": (f"apply {TONE} --duration-s {{size}} -o {{stem}}.sigmf", 2),
    "correct": (f"correct {TONE} -i {{stem}}.sigmf -o {{stem}}-back.cf32", 2),
    "estimate, the tracker": ("estimate {stem}.sigmf -o {stem}-tracked.csv", 2),
    "score, a tracker": ("score {stem}.sigmf.truth.csv {stem}-tracked.csv", 2),
    "report, a waterfall": ("report {stem}.sigmf -o {stem}.html", 2),
    "track": ("track paper-equator --set time.duration_s={size} -o {stem}.csv", 2000),
    "passes": ("passes iridium --set time.duration_s={size} -o {stem}.csv", 200_000),
    "budget": ("budget ka-rain --margin-db 1:1:{size} -o {stem}.csv", 3),
    "run, with other satellites": (
        "run paper-equator --set interference.reuse=1 --set estimator.enabled=false --snapshots {size} -o {stem}.h5",
        500,
    ),
    "sweep, coded": ("sweep nr-ntn-coded --precision 0 --snapshots {size}", 50),
    "sweep, statistics": ("sweep paper-equator-rayleigh --measure statistics --snapshots {size}", 300_000),
}


def growth(folder: Path) -> None:
    """Time for a job that is ten times as large, with the memory of both"""
    for label, (line, size) in JOBS.items():
        commands = [
            [LEOCHAN, *line.format(size=factor * size, stem=folder / f"times-{factor}").split(), "--force"]
            for factor in (1, 10)
        ]
        small, large = rounds(*(partial(seconds, command) for command in commands))
        show(label, large, small, peak_memory(*commands))
