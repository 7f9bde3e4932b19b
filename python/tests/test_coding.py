"""The codes against other encoders, and coded links from Python."""

import importlib
import pickle
from pathlib import Path

import numpy as np
import py3gpp
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erfc

import leochan

LIFTINGS = sorted(least << power for least in (2, 3, 5, 7, 9, 11, 13, 15) for power in range(8) if least << power < 385)
DVB_RATES = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
CODED = leochan.Scenario.load(
    "nr-ntn-coded", {"snapshots": 40, "fading": None, "coding.information_bits": 512, "receiver.sync": "ideal"}
)


def random_bits(*shape):
    return np.random.default_rng(1).integers(0, 2, shape)


def nr_lifting(base_graph, bits):
    """TS 38.212, section 5.2.2."""
    columns = 22 if base_graph == 1 else 10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6
    return next(lifting for lifting in LIFTINGS if columns * lifting >= bits)


def py3gpp_codeword(block, base_graph, lifting):
    if base_graph == 1 or len(block) > 640:
        return py3gpp.nrLDPCEncode(block[:, None], base_graph)
    # For short blocks its front end chooses the lifting again, with the fillers counted, and fails.
    encoder = importlib.import_module("py3gpp.nrLDPCEncode")
    (lifting_set,) = (index for index, liftings in enumerate(encoder.getZarray()) if lifting in liftings)
    word = encoder._encode_thangaraj(encoder._load_basegraph(lifting_set, base_graph), lifting, block.clip(0))
    word = np.ravel(word).astype(int)
    word[np.flatnonzero(block < 0)] = -1
    return word[2 * lifting :, None]


@pytest.mark.parametrize("base_graph", [1, 2])
def test_nr_codewords_are_py3gpps_for_every_lifting(base_graph):
    columns = {1: 22, 2: 10}[base_graph]
    # The most bits that each lifting takes. Three fewer need fillers.
    most_bits = {nr_lifting(base_graph, bits): bits for bits in range(12, columns * 384 + 1)}
    assert sorted(most_bits) == LIFTINGS
    for lifting, most in most_bits.items():
        count = most - 3 if most > 20 and lifting % 3 == 0 else most
        assert nr_lifting(base_graph, count) == lifting
        bits = random_bits(count)
        block = np.concatenate([bits, np.full(columns * lifting - count, -1)])
        whole = py3gpp_codeword(block, base_graph, lifting)
        for rate, modulation in [("1/8", "bpsk"), ("1/3", "qpsk"), ("2/5", "256qam"), ("1/2", "16qam"), (0.6, "64qam")]:
            code = leochan.Code(rate=rate, information_bits=count, base_graph=base_graph, modulation=modulation)
            # Its rate matching takes some lengths of base graph 2 for the other, which is harmless at version 0.
            expected = py3gpp.nrRateMatchLDPC(whole, code.coded_bits, 0, modulation.upper(), 1)
            assert_array_equal(code.encode(bits), expected, f"{lifting} {rate}")


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam", "256qam"])
def test_nr_symbols_are_py3gpps(modulation):
    code = leochan.Code(information_bits=6000, modulation=modulation)
    coded = random_bits(code.coded_bits)
    assert_allclose(code.map(coded), py3gpp.nrSymbolModulate(coded, modulation.upper()), atol=1e-6)


@pytest.mark.tools
def test_dvb_codewords_and_symbols_are_gnu_radios_for_every_rate(shell):
    allowed = {
        "qpsk": DVB_RATES,
        "8psk": DVB_RATES[4:7] + DVB_RATES[8:],
        "16apsk": DVB_RATES[5:],
        "32apsk": DVB_RATES[6:],
    }
    codes = {
        f"{frame} {rate.replace('/', ':')} {modulation}": leochan.Code(
            "dvb_s2", rate=rate, frame=frame, modulation=modulation
        )
        for frame in ("normal", "short")
        for modulation, rates in allowed.items()
        for rate in rates
        if (frame, rate) != ("short", "9/10")
    }
    assert len(codes) == 52
    sent = {name: random_bits(2, code.information_bits) for name, code in codes.items()}
    np.savez("bits.npz", **sent)
    shell(f"/usr/bin/python3 {Path(__file__).with_name('gnuradio_dvb.py')} bits.npz theirs.npz")
    theirs = np.load("theirs.npz")
    for name, code in codes.items():
        coded = code.encode(sent[name])
        symbols, their_symbols = code.map(coded).ravel(), theirs[f"{name} symbols"]
        by_symbol = coded.reshape(len(symbols), -1)
        assert_array_equal(by_symbol @ 2 ** np.arange(by_symbol.shape[1])[::-1], theirs[f"{name} labels"], name)
        # Its APSK has an outer radius of 1, and ours a mean energy of 1.
        assert_allclose(symbols / abs(symbols).max(), their_symbols / abs(their_symbols).max(), atol=1e-5, err_msg=name)


def test_a_code_works_along_the_last_axis_and_pickles():
    for code in (leochan.Code(modulation="16qam", rate=2 / 3), leochan.Code.of("dvb-s2-ku")):
        bits = random_bits(2, 1, code.information_bits)
        symbols = code.map(code.encode(bits))
        soft_bits = code.soft_bits(symbols, [[[0.1]], [[0.2]]])
        assert soft_bits.shape == (2, 1, code.coded_bits) and soft_bits.dtype == np.float32
        assert_array_equal(pickle.loads(pickle.dumps(code)).decode(soft_bits), bits)
        assert code.decode(soft_bits[:0]).shape == (0, 1, code.information_bits)


def test_mistakes_with_a_code_are_named():
    code = leochan.Code(modulation="qpsk")
    for mistake, phrase in [
        (lambda: code.encode(np.zeros((512, 3))), "must be 512 long, not 3"),
        (lambda: code.encode(np.full(512, -1)), "0 or 1, not -1"),
        (lambda: code.decode(np.zeros(1024, complex)), "must be real"),
        (lambda: code.decode(code.encode(np.ones(512))), "uint8, which has no sign"),
        (lambda: code.soft_bits(np.zeros(512), 1), "real-valued"),
        (lambda: code.soft_bits(np.zeros(512, complex), [1, 2]), "does not broadcast"),
        (lambda: code.soft_bits(np.zeros(512, complex), -1), "0 or more"),
        (lambda: leochan.Code(frame="short"), "coding.frame"),
        (lambda: leochan.Code(ratio=0.5), "rate"),
        (lambda: leochan.Code.of("otfs"), r"no \[coding\]"),
    ]:
        with pytest.raises(leochan.InputError, match=phrase):
            mistake()


def test_a_dataset_has_both_kinds_of_bits():
    batch = leochan.Dataset(CODED)[:3]
    assert_array_equal(batch["coded_bits"], leochan.Code.of(CODED).encode(batch["bits"]))


def soft_receiver(batch):
    arguments = (batch[name] for name in ("rx", "rx_start_s", "delay_s", "doppler_hz"))
    return {"soft_bits": batch["reference"].demodulate(*arguments, soft=True)}


def test_a_receiver_may_return_soft_bits_or_decode_them():
    def sweep(receiver):
        return leochan.sweep(CODED, {"noise.ebn0_db": [1]}, receiver)["points"][0]

    soft = sweep(soft_receiver)
    own = sweep(lambda batch: batch["code"].decode(soft_receiver(batch)["soft_bits"]))
    assert 0 < soft["ber"] == own["ber"] < soft["raw_ber"] and own["raw_ber"] is None
    for receiver, phrase in [
        (lambda batch: soft_receiver(batch)["soft_bits"], "go in a dict"),
        (lambda batch: {"llr": batch["rx"]}, "not llr"),
        (lambda batch: {**soft_receiver(batch), "symbols": np.zeros((1, 4), complex)}, "symbols for 1 frames"),
    ]:
        with pytest.raises(leochan.InputError, match=phrase):
            sweep(receiver)


def test_a_transmitter_gets_codewords_and_eb_counts_information_bits():
    code = leochan.Code(modulation="qpsk")

    # A quarter of the bins keeps the frame within the channel's filter.
    def modulate(bits):
        spectrum = np.zeros((len(bits), 2048), complex)
        spectrum[:, np.arange(-256, 256)] = code.map(bits)
        frame = np.fft.ifft(spectrum, norm="ortho")
        return np.hstack([frame[:, -64:], frame, frame[:, :64]])

    def receive(batch):
        frames = batch["channel"].undo(batch["rx"], batch["rx_start_s"])[:, 64 : 64 + 2048]
        symbols = np.fft.fft(frames, norm="ortho")[:, np.arange(-256, 256)]
        return {"soft_bits": code.soft_bits(symbols, (batch["noise_power"] / batch["amplitude"] ** 2)[:, None])}

    settings = {
        "coding.modulation": "qpsk",
        "snapshots": 200,
        "compensation.model": "ideal",
        "compensation.beam_radius_km": None,
    }
    sender = leochan.Transmitter(modulate, 1024, 1e6, bit_energy=0.5)
    (point,) = leochan.sweep(CODED.with_overrides(settings), {"noise.ebn0_db": [3]}, receive, transmitter=sender)[
        "points"
    ]
    raw_ber = erfc(np.sqrt(0.5 * 10**0.3)) / 2
    assert abs(point["raw_ber"] - raw_ber) < 4 * np.sqrt(raw_ber / (200 * 1024)) and point["fer"] == 0
    with pytest.raises(leochan.InputError, match="a codeword has 1024 bits"):
        leochan.Dataset(
            CODED.with_overrides(settings), transmitter=leochan.Transmitter(lambda bits: bits + 1j, 100, 1e6)
        )


def test_a_users_receiver_goes_on_only_when_told_to():
    def sweep(stop_at=None, sign=1, **keywords):
        levels = set()

        def receiver(batch):
            levels.add(round(batch["snr_db"][0]))
            if len(levels) == stop_at:
                raise KeyError("stop")
            return {"soft_bits": sign * soft_receiver(batch)["soft_bits"]}

        return leochan.sweep(CODED, {"noise.ebn0_db": [0, 1, 2]}, receiver, **keywords), len(levels)

    with pytest.raises(KeyError):
        sweep(stop_at=3, sign=-1, output="out.csv")
    with pytest.raises(leochan.InputError, match="resume=True if your receiver is unchanged"):
        sweep(output="out.csv")
    # The mended receiver gets less far, and none of the faulty one's points may come back.
    with pytest.raises(KeyError):
        sweep(stop_at=2, output="out.csv", force=True)
    assert sweep(output="out.csv", resume=True) == (sweep()[0], 2)
    assert not Path("out.csv.points").exists()
    with pytest.warns(UserWarning, match="may be inverting"):
        sweep(sign=-1)


def test_the_code_of_a_scenario_is_that_which_its_transmitter_gets():
    sender = leochan.Transmitter(lambda bits: np.repeat(1 - 2 * bits, 8, axis=1) + 0j, 1024, 1e6)
    with pytest.raises(leochan.InputError, match="coding.modulation"):
        leochan.Dataset(CODED, transmitter=sender)
    for settings in ({"coding.modulation": "qpsk"}, {"coding.modulation": "16qam", "waveform": None}):
        scenario = CODED.with_overrides(settings)
        batch = leochan.Dataset(scenario, transmitter=sender)[:2]
        assert_array_equal(leochan.Code.of(scenario).encode(batch["bits"]), batch["coded_bits"])


def test_a_cluster_gives_the_result_of_one_machine():
    over = {"waveform.modulation": ["qpsk", "16qam"], "noise.ebn0_db": [-1, 7]}
    alone = leochan.sweep(CODED, over, target_fer=0.3, output="alone.h5")

    def wrong(batch):
        raise KeyError("mine")

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert leochan.dask.sweep(CODED, over, client=client, target_fer=0.3, output="spread.h5") == alone
        with pytest.raises(KeyError, match="mine"):
            leochan.dask.sweep(CODED, over, wrong, client)
    assert len(alone["points"]) > 4 and Path("alone.h5").read_bytes() == Path("spread.h5").read_bytes()


def test_the_cyclic_prefix_estimator_can_be_scored():
    leochan.run(CODED, "run.h5")
    leochan.estimate("run.h5", method="cyclic_prefix", output="found.csv")
    doppler = leochan.score("run.h5", "found.csv")["doppler_hz"]
    assert doppler["crb"] < doppler["rmse"] < doppler["blind_rmse"] / 3
