"""Off-air recordings, checked with NumPy alone."""

import h5py
import numpy as np
import pytest
from scipy import fft, signal
from scipy.interpolate import CubicSpline

import leochan

pytestmark = [pytest.mark.data, pytest.mark.filterwarnings("ignore:.*energy lies beyond")]
RECORDINGS = [("dmr_call_48k.sigmf-meta", 48e3, 446.00625e6), ("modes1.cu8", 2e6, 1090e6)]


def load(path):
    if path.suffix == ".cu8":
        return ((np.fromfile(path, np.uint8) - 128.0) / 128).view(complex)
    return np.fromfile(path.with_suffix(".sigmf-data"), np.complex64).astype(complex)


def in_band_error_db(found, expected):
    low_pass = signal.firwin(801, 0.78, window=("kaiser", 10))
    error, reference = (signal.fftconvolve(part, low_pass, "valid") for part in (found - expected, expected))
    return 10 * np.log10(np.sum(abs(error) ** 2) / np.sum(abs(reference) ** 2))


def resample(samples, positions):
    """Sixteen-fold by FFT, and then a cubic spline."""
    length = fft.next_fast_len(len(samples) + 1000)
    fine = signal.resample(np.pad(samples, (0, length - len(samples))), 16 * length)
    parts = np.array_split(16 * positions, 20)
    spans = (np.arange(max(int(part[0]) - 9, 0), int(part[-1]) + 9) for part in parts)
    return np.concatenate([CubicSpline(span, fine[span])(part) for span, part in zip(spans, parts, strict=True)])


@pytest.mark.parametrize(("name", "sample_rate_hz", "carrier_hz"), RECORDINGS)
def test_a_run_sends_the_recording(data, name, sample_rate_hz, carrier_hz):
    path = data / "iq" / name
    waveform = {"kind": "file", "path": str(path), "sample_rate_hz": sample_rate_hz}
    settings = {"waveform": waveform, "carrier_hz": carrier_hz, "snapshots": 4, "estimator.enabled": True}
    leochan.run(leochan.Scenario.load("paper-equator", settings), "run.h5")
    with h5py.File("run.h5") as file:
        assert file["iq/rx"].dtype == np.complex64 and file["iq"].attrs["sample_rate_hz"] == sample_rate_hz
        np.testing.assert_array_equal(file["iq/tx"][0], load(path))
        for column, tolerance in [("delay_s", 0.02 / sample_rate_hz), ("doppler_hz", 0.1)]:
            np.testing.assert_allclose(file["estimates"][column], file["link"][column], atol=tolerance, rtol=0)


@pytest.mark.parametrize(("name", "sample_rate_hz", "carrier_hz"), RECORDINGS)
def test_the_written_truth_undoes_a_pass(data, shell, name, sample_rate_hz, carrier_hz):
    path = data / "iq" / name
    settings = f"--set noise= --set carrier_hz={carrier_hz} --set waveform.sample_rate_hz={sample_rate_hz}"
    shell(f"leochan apply paper-equator {settings} --next-rise -i {path} -o rx.cf32")
    rx, truth = np.fromfile("rx.cf32", np.complex64), np.genfromtxt("rx.cf32.truth.csv", delimiter=",", names=True)
    index = np.arange(len(rx))
    piece = truth[np.searchsorted(truth["sample"], index, "right") - 1]
    u = (index - piece["sample"]) / sample_rate_hz
    delay_s = piece["link_delay_s"] + piece["link_delay_rate"] * u + piece["link_delay_acceleration"] * u**2 / 2
    cycles = piece["link_doppler_hz"] * u + piece["link_doppler_rate_hz_s"] * u**2 / 2
    baseband = rx * np.exp(-1j * piece["link_phase_rad"] - 2j * np.pi * cycles) / piece["link_amplitude"]
    tx = load(path)
    restored = resample(baseband, np.interp(np.arange(len(tx)), index - delay_s * sample_rate_hz, index))
    error_db = in_band_error_db(restored, tx)
    print(f"{name}: restored to {error_db:.1f} dB")
    assert error_db < -60
