"""Simulate the radio channel between a user and a LEO mega-constellation.

>>> import leochan
>>> scenario = leochan.Scenario.load("paper-equator", overrides={"snapshots": 100})
>>> leochan.sample(scenario)["doppler_hz"].shape
(100,)

Wherever a function takes a scenario, it also takes a file's path or a built-in's name. Bad input
raises `InputError`, a `ValueError`, and a failed read or write raises `OSError`.
"""

from leochan import dask
from leochan._dataset import Dataset
from leochan._native import VERSION as _VERSION
from leochan._native import (
    ChannelState,
    Code,
    InputError,
    ReferenceReceiver,
    Scenario,
    Stream,
    analytic,
    analytic_curves,
    apply_channel,
    budget,
    correct,
    estimate,
    merge,
    passes,
    report,
    run,
    sample,
    score,
    sound_all,
    sweep,
    track,
    track_carrier,
    validate,
)
from leochan._signals import Transmitter, propagate

__version__ = _VERSION

__all__ = [
    "ChannelState",
    "Code",
    "Dataset",
    "InputError",
    "ReferenceReceiver",
    "Scenario",
    "Stream",
    "Transmitter",
    "analytic",
    "analytic_curves",
    "apply_channel",
    "budget",
    "correct",
    "dask",
    "estimate",
    "merge",
    "passes",
    "propagate",
    "report",
    "run",
    "sample",
    "score",
    "sound_all",
    "sweep",
    "track",
    "track_carrier",
    "validate",
]
