"""Scores a Doppler estimator written in NumPy against the Cramer-Rao bound."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import leochan


def periodogram_peak_hz(rx: NDArray[np.complex64], sample_rate_hz: float) -> NDArray[np.float64]:
    """The frequency of each row's strongest line, interpolated between bins."""
    size = 8 * rx.shape[1]
    spectrum = np.abs(np.fft.fft(rx, size))
    rows, peak = np.arange(len(rx)), spectrum.argmax(axis=1)
    before, top, after = (spectrum[rows, (peak + step) % size] for step in (-1, 0, 1))
    offset = 0.5 * (after - before) / (2 * top - before - after)
    return np.asarray(np.fft.fftfreq(size, 1 / sample_rate_hz)[peak] + offset * sample_rate_hz / size)


def main() -> None:
    sample_rate_hz = 1e6
    scenario = leochan.Scenario.load(
        "paper-equator",
        overrides={
            "snapshots": 2000,
            "waveform": {"kind": "tone", "samples": 1024, "sample_rate_hz": sample_rate_hz},
            "channel": {"mode": "narrowband", "window": "aligned"},
            "noise": {"snr_db": [-25, 15]},
        },
    )
    estimates = periodogram_peak_hz(leochan.Dataset(scenario)[:]["rx"], sample_rate_hz)
    with tempfile.TemporaryDirectory() as folder:
        truth = Path(folder) / "truth.h5"
        leochan.run(scenario, truth)
        score = leochan.score(truth, {"doppler_hz": estimates})["doppler_hz"]

    print("SNR, dB      RMSE, Hz   bound, Hz   outliers")
    for band in score["by_snr"]:
        snr = f"{band['low']:.0f} to {band['high']:.0f}"
        print(f"{snr:<10}{band['rmse']:>11.1f}{band['crb']:>12.1f}{band['outlier_rate']:>11.1%}")


if __name__ == "__main__":
    main()
