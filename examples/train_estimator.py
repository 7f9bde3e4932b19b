"""Trains a small network to read the Doppler shift off OFDM frames whose data it does not know.

Every batch is new, so nothing is stored and nothing is seen twice. The network is plain NumPy; with
PyTorch, give the same `Dataset` to a `DataLoader`.
"""

import numpy as np
from numpy.typing import NDArray

import leochan

Floats = NDArray[np.float64]

BINS, HIDDEN, BATCH, STEPS = 64, 64, 128, 600
DOPPLER_SCALE_HZ = 250e3


def features(rx: NDArray[np.complex64]) -> Floats:
    """Each row's power spectrum in 64 bins, with its level taken out."""
    pieces = rx[:, : rx.shape[1] // BINS * BINS].reshape(len(rx), -1, BINS)
    power = (np.abs(np.fft.fft(pieces)) ** 2).mean(axis=1)
    return np.asarray(power / power.mean(axis=1, keepdims=True) - 1, np.float64)


def main() -> None:
    overrides = {"snapshots": BATCH * (STEPS + 10), "waveform.kind": "ofdm", "channel.window": "aligned"}
    dataset = leochan.Dataset(leochan.Scenario.load("paper-equator", overrides))

    def examples(first: int, count: int) -> tuple[Floats, Floats]:
        batch = dataset[first : first + count]
        has_signal = batch["amplitude"] > 0
        return features(batch["rx"][has_signal]), batch["doppler_hz"][has_signal] / DOPPLER_SCALE_HZ

    generator = np.random.default_rng(1)
    inner, outer = generator.normal(0, BINS**-0.5, (BINS, HIDDEN)), np.zeros(HIDDEN)
    inner_momentum, outer_momentum = np.zeros_like(inner), np.zeros_like(outer)
    held_out, held_out_truth = examples(BATCH * STEPS, BATCH * 10)

    for step in range(STEPS + 1):
        if step % 150 == 0:
            error = np.maximum(held_out @ inner, 0) @ outer - held_out_truth
            print(
                f"step {step:>3}: RMSE {np.sqrt(np.mean(error**2)) * DOPPLER_SCALE_HZ / 1e3:.1f} kHz on held-out rows"
            )
        if step == STEPS:
            break
        inputs, truth = examples(BATCH * step, BATCH)
        hidden = np.maximum(inputs @ inner, 0)
        error = (hidden @ outer - truth) / len(truth)
        inner_momentum = 0.9 * inner_momentum + inputs.T @ (np.outer(error, outer) * (hidden > 0))
        outer_momentum = 0.9 * outer_momentum + hidden.T @ error
        inner -= 0.03 * inner_momentum
        outer -= 0.03 * outer_momentum


if __name__ == "__main__":
    main()
