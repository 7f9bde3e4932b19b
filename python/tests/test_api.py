import json
import os
import pickle
import signal
import subprocess
import threading
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import leochan


def paper(**overrides):
    return leochan.Scenario.load("paper-equator", {key.replace("__", "."): value for key, value in overrides.items()})


def test_functions_return_what_the_command_prints(shell):
    scenario = paper(seed=3, snapshots=np.int64(300), noise__snr_db=np.array([5, 25.5]))
    command = "leochan run paper-equator --seed 3 --snapshots 300 --set noise.snr_db=[5,25.5] --json"
    summary = leochan.run(scenario, "out.h5")
    assert summary == json.loads(shell(command).stdout) == leochan.run(scenario)
    assert Path("out.h5").read_bytes() == Path("paper-equator.h5").read_bytes()
    assert leochan.analytic("paper-60n") == json.loads(shell("leochan analytic paper-60n --json").stdout)
    assert leochan.validate("out.h5")["passed"]
    assert leochan.estimate("out.h5")["sounded"]["availability"] == 1


@pytest.mark.parametrize("name", ["paper-equator", "iridium"])
def test_sample_is_the_snapshots_group(name):
    scenario = leochan.Scenario.load(name, {"snapshots": 3000, "user.latitude_deg": 60, "waveform": None})
    leochan.run(scenario, "out.h5")
    columns = leochan.sample(scenario)
    with h5py.File("out.h5") as file:
        assert set(columns) == set(file["snapshots"]) - {"row"}
        for column, values in columns.items():
            assert_array_equal(values, file["snapshots"][column][:], strict=True)


def test_curves_and_tracks_come_as_arrays(shell):
    curves = leochan.analytic_curves("paper-equator")
    assert_allclose(np.trapezoid(curves["delay_pdf"], curves["delay_s"]), 1, rtol=1e-5)
    shell("leochan track iridium --set time.duration_s=900 -o track.csv")
    written = np.genfromtxt("track.csv", delimiter=",", names=True)
    for column, values in leochan.track(leochan.Scenario.load("iridium", {"time.duration_s": 900})).items():
        assert_array_equal(values, written[column])


def test_errors_and_warnings_carry_the_commands_words(shell):
    with pytest.raises(ValueError, match="between -90 and 90") as raised:
        paper(user__latitude_deg=100)
    assert shell("leochan run paper-equator --set user.latitude_deg=100", 2).stderr == f"error: {raised.value}\n"
    assert type(pickle.loads(pickle.dumps(raised.value))) is leochan.InputError
    with pytest.raises(OSError, match="does not exist"):
        leochan.run("paper-equator", "absent/out.h5")
    with pytest.raises(leochan.InputError, match="too many"):
        leochan.sample(paper(snapshots=1e12))
    with pytest.warns(UserWarning, match="has no effect"):
        leochan.sample(paper(fading__k_factor_db=3))


def test_ctrl_c_stops_a_job_that_has_released_the_gil():
    # A shell's background job ignores the signal, and the run would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread could not even send the signal if the job held the GIL.
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        leochan.run(paper(snapshots=1e9))


def test_ctrl_c_stops_the_installed_command_without_a_traceback():
    child = subprocess.Popen(["leochan", "run", "paper-equator", "--snapshots", "1e6"], stderr=subprocess.PIPE)
    while not Path("paper-equator.h5.partial/unfinished").exists() and child.poll() is None:
        time.sleep(0.01)
    child.send_signal(signal.SIGINT)
    assert b"Traceback" not in child.communicate()[1]
    assert child.returncode == 130 and not Path("paper-equator.h5").exists()


def test_apply_channel_rebuilds_a_row_and_delays_like_numpy():
    row = leochan.Dataset(paper(noise=None, fading__model="ntn_tdl"))[4]
    tx, rx, _ = row.pop("tx"), row.pop("rx"), row.pop("snr_db")
    assert_array_equal(leochan.apply_channel(tx, 1e6, samples=len(rx), **row), rx)
    delayed = leochan.apply_channel(tx.astype(complex)[::-1], 1e6, delay_s=7e-6, doppler_hz=1e3)
    assert_allclose(delayed[7:], tx[::-1] * np.exp(2j * np.pi * 1e-3 * np.arange(len(tx))), atol=1e-4)
    with pytest.raises(leochan.InputError, match="real-valued"):
        leochan.apply_channel(np.ones(8), 1e6)


def test_apply_channel_warns_of_noise_that_every_call_repeats():
    tx = np.zeros(10_000, complex)
    with pytest.warns(UserWarning, match="same noise"):
        unseeded = leochan.apply_channel(tx, 1e6, noise_power=2.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        leochan.apply_channel(tx, 1e6)
        assert_array_equal(unseeded, leochan.apply_channel(tx, 1e6, noise_power=2.0, seed=np.int64(1)))
        generator = np.random.default_rng(5)
        first, second = (leochan.apply_channel(tx, 1e6, noise_power=2.0, seed=generator) for _ in range(2))
    assert abs(np.vdot(first, second)) / len(tx) < 4 * 2.0 / np.sqrt(len(tx))
    assert_array_equal(first, leochan.apply_channel(tx, 1e6, noise_power=2.0, seed=np.random.default_rng(5)))


def test_apply_channel_gives_an_outage_its_noise_or_names_what_is_missing():
    row = next(row for row in leochan.Dataset(paper(user__latitude_deg=60)) if row["amplitude"] == 0)
    tx, _, _ = row.pop("tx"), row.pop("rx"), row.pop("snr_db")
    with pytest.raises(leochan.InputError, match="delay_s is NaN.*`samples`"):
        leochan.apply_channel(tx, 1e6, seed=1, **row)
    noise = leochan.apply_channel(tx, 1e6, samples=10_000, seed=1, **row)
    assert len(noise) == 10_000
    assert_allclose(np.mean(abs(noise) ** 2), row["noise_power"], rtol=4 / np.sqrt(10_000))


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"delay_s": np.inf}, "delay_s"),
        ({"delay_s": -1.0}, "delay_s"),
        ({"rx_start_s": 1.0}, "rx_start_s"),
        ({"doppler_hz": np.nan}, "doppler_hz"),
        ({"amplitude": np.nan}, "amplitude"),
        ({"amplitude": np.complex128(1j)}, "amplitude"),
        ({"noise_power": np.nan}, "noise_power"),
        ({"tap_gain": [1e40], "tap_delay_s": [0]}, "tap_gain"),
        ({"tap_gain": [1], "tap_delay_s": [1e300]}, "tap_delay_s"),
        ({"samples": -1}, "samples"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_apply_channel_names_an_unusable_argument(arguments, name):
    with pytest.raises(leochan.InputError, match=name):
        leochan.apply_channel(np.ones(8, complex), 1e6, **arguments)


def test_apply_channel_warns_of_a_window_that_misses_the_signal():
    with pytest.warns(UserWarning, match="ends before tx arrives"):
        leochan.apply_channel(np.ones(1000, complex), 1e6, delay_s=3e-3, samples=1000)


def test_a_synchronisers_doppler_brings_its_time_dilation():
    scenario = leochan.Scenario.load("starlink-ku", {"noise": None, "waveform.modulation": "256qam"})
    fastest = np.argsort(abs(leochan.sample("starlink-ku")["doppler_hz"]))[-3:]
    batch = leochan.Dataset(scenario).batch(fastest)
    demodulate = leochan.ReferenceReceiver(scenario).demodulate
    estimates = [batch[name] for name in ("rx", "rx_start_s", "delay_s", "doppler_hz")]
    assert_array_equal(demodulate(*estimates, doppler_rate_hz_s=batch["doppler_rate_hz_s"]), batch["bits"])
    assert np.any(demodulate(*estimates, delay_rate=np.zeros(3)) != batch["bits"])


def test_a_stream_warns_when_its_signal_outgrows_its_level():
    stream = leochan.Stream("paper-equator", 1e6)
    stream.push(np.full(70_000, 0.01 + 0j))
    with pytest.warns(UserWarning, match="40.0 dB above"):
        stream.push(np.ones(61_072, complex))
    assert stream.signal_power == pytest.approx(1e-4) and stream.start_utc is None


def test_notes_go_to_the_log_and_idle_keys_to_the_warnings(caplog):
    with caplog.at_level("INFO", "leochan"):
        swept = leochan.sweep(paper(snapshots=2, waveform__kind="ofdm"))
    assert "550 km" in caplog.text and "550 km" in swept["noise_reference"][0]
    for job in (leochan.sample, leochan.Dataset, leochan.analytic_curves, lambda given: leochan.Stream(given, 1e6)):
        with pytest.warns(UserWarning, match="time.step_s"):
            job(paper(time__step_s=5))


def test_the_analytic_laws_are_those_of_the_served_rows():
    scenario = leochan.Scenario.load("paper-60n", {"user.min_elevation_deg": 30})
    curves, rows = leochan.analytic_curves(scenario), leochan.sample(scenario)
    served_s = rows["delay_s"][rows["available"]]
    assert len(served_s) < 0.6 * scenario.snapshots and "conditional" in leochan.analytic_curves.__doc__
    found = np.mean(served_s[:, None] <= curves["delay_s"], axis=0)
    assert_allclose(found, curves["delay_cdf"], atol=2 / np.sqrt(len(served_s)))


def test_a_stream_equals_the_apply_command(shell):
    tx = np.exp(0.3j * np.arange(100_000)).astype(np.complex64)
    tx.tofile("in.cf32")
    shell("leochan apply paper-equator -i in.cf32 -o out.cf32")
    stream = leochan.Stream("paper-equator", 1e6)
    rx = np.concatenate([*map(stream.push, np.array_split(tx, 13)), stream.finish()])
    assert_array_equal(rx, np.fromfile("out.cf32", np.complex64))
    written = np.genfromtxt("out.cf32.truth.csv", delimiter=",", names=True)
    assert_array_equal(stream.take_truth()["link_phase_rad"], written["link_phase_rad"])


def test_a_python_receiver_is_called_on_batches():
    scenario = paper(snapshots=200, waveform__kind="ofdm", noise={"ebn0_db": 5})
    over, sizes = {"noise.ebn0_db": np.array([4.0, 30.0]), "waveform.modulation": ["qpsk", "16qam"]}, []

    def genie(batch):
        sizes.append(len(batch["row"]))
        arguments = (batch[name] for name in ("rx", "rx_start_s", "delay_s", "doppler_hz"))
        return batch["reference"].demodulate(*arguments, delay_rate=batch["delay_rate"])

    ours, ideal = (leochan.sweep(scenario, over=over, receiver=receiver)["points"] for receiver in (genie, None))
    assert max(sizes) == 32 and [point["bit_errors"] for point in ours[2:]] == [0, 0]
    assert all(1 <= mine["ber"] / best["ber"] < 1.2 for mine, best in zip(ours[:2], ideal[:2], strict=True))

    def cheat(batch):
        assert "doppler_hz" not in batch
        bits = leochan.Dataset(batch["scenario"]).batch(batch["row"])["bits"]
        bits[:, 0] ^= 1
        return bits

    (point,) = leochan.sweep(scenario, {"receiver.sync": ["estimated"]}, cheat, precision=0)["points"]
    assert point["bit_errors"] == point["frames"] == 200 and point["evm"] is None


def test_a_faulty_receiver_is_reported():
    scenario = paper(snapshots=100, waveform__kind="ofdm")
    with pytest.raises(ZeroDivisionError):
        leochan.sweep(scenario, receiver=lambda batch: 1 / 0)
    for bits in (np.zeros((32, 5)), np.full((32, 2212), 0.7)):
        with pytest.raises(leochan.InputError, match="must return 2212 bits"):
            leochan.sweep(scenario, receiver=lambda batch, bits=bits: bits, threads=1)


def test_the_stubs_match_the_module_and_everything_has_a_docstring(shell):
    shell("python -m mypy.stubtest --allowlist <(echo leochan._native.__all__) leochan._native")
    assert all(getattr(leochan, name).__doc__ for name in leochan.__all__)


def test_masked_values_are_missing_estimates_and_never_samples():
    leochan.run(paper(snapshots=20), "run.h5")
    estimates = np.ma.masked_array(leochan.sample(paper(snapshots=20))["doppler_hz"], np.arange(20) < 5)
    estimates.data[:5] = 0
    score = leochan.score("run.h5", {"doppler_hz": estimates})["doppler_hz"]
    assert (score["missing"], score["rmse"]) == (5, 0)
    with pytest.raises(leochan.InputError, match="masked"):
        leochan.apply_channel(estimates * 1j, 1e6)


def test_a_refused_block_leaves_a_stream_where_it_was():
    tx, streams = np.ones(5_000_000, np.complex64), [leochan.Stream("paper-equator", 1e6) for _ in range(2)]
    tx[-1] = np.nan
    with pytest.raises(leochan.InputError, match="sample 4999999 is not finite"):
        streams[0].push(tx)
    assert_array_equal(*(stream.push(tx[:100_000]) for stream in streams))
