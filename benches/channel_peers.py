"""Delay, Doppler and noise in other libraries, each through its public interface.

Run as a script with a peer's name, under whichever Python has that peer. It prints the peer's
samples per second and its interpolation error, or exits with status 3 if the peer is missing.
"""

import ctypes
import ctypes.util
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
# A channel is set up for a Doppler shift in cycles per sample and a noise power.
Channel = Callable[[Samples], Samples]

FRAME_SAMPLES = 65_536
DOPPLER = 0.2
DELAY_RATE = -200e3 / 12.7e9
NOISE_POWER = 0.01
MISSING = 3


def half_sample_taps() -> NDArray[np.float32]:
    """The 32-tap Kaiser sinc, for peers that only do a constant delay."""
    taps = np.sinc(np.arange(32) - 15.5) * np.kaiser(34, 10)[1:-1]
    return np.asarray(taps, np.float32)


def carrier(cycles_per_sample: float, length: int) -> Samples:
    """A product of two short tables, which is several times quicker than `exp` on every sample."""
    turn = 2j * np.pi * cycles_per_sample
    coarse = np.exp(turn * np.arange(0, length, 256)).astype(np.complex64)
    return np.asarray(np.outer(coarse, np.exp(turn * np.arange(256)).astype(np.complex64)).ravel()[:length])


def numpy_channel(doppler: float, noise_power: float) -> Channel:
    from scipy.signal import oaconvolve

    taps, generator = half_sample_taps(), np.random.Generator(np.random.SFC64(1))

    def apply(tx: Samples) -> Samples:
        rx: Samples = oaconvolve(tx, taps, mode="same") * carrier(doppler, len(tx))
        noise = generator.standard_normal(2 * len(tx), np.float32)
        noise *= np.float32(np.sqrt(noise_power / 2))
        rx += noise.view(np.complex64)
        return rx

    return apply


def liquid_channel(doppler: float, noise_power: float) -> Channel:
    name = ctypes.util.find_library("liquid")
    if name is None:
        raise ImportError("liquid-dsp")
    liquid, taps = ctypes.CDLL(name), half_sample_taps()
    liquid.firfilt_crcf_create.restype = liquid.channel_cccf_create.restype = ctypes.c_void_p
    delay = ctypes.c_void_p(liquid.firfilt_crcf_create(taps.ctypes, len(taps)))
    channel = ctypes.c_void_p(liquid.channel_cccf_create())
    liquid.channel_cccf_add_carrier_offset(channel, ctypes.c_float(2 * np.pi * doppler), ctypes.c_float(0))
    if noise_power:
        floor_db = 10 * np.log10(noise_power)
        liquid.channel_cccf_add_awgn(channel, ctypes.c_float(floor_db), ctypes.c_float(-floor_db))

    def apply(tx: Samples) -> Samples:
        rx = np.empty_like(tx)
        liquid.firfilt_crcf_execute_block(delay, tx.ctypes, len(tx), rx.ctypes)
        liquid.channel_cccf_execute_block(channel, rx.ctypes, len(rx), rx.ctypes)
        return rx

    return apply


def gnuradio_graph(tx: Samples, doppler: float, noise_power: float, samples: int, sink: Any) -> Any:
    from gnuradio import blocks, channels, gr

    graph = gr.top_block()
    model = channels.channel_model(np.sqrt(noise_power), doppler, 1 - DELAY_RATE, [1], 1, False)
    graph.connect(blocks.vector_source_c(tx, True), model, blocks.head(gr.sizeof_gr_complex, samples), sink)
    return graph


def gnuradio_channel(doppler: float, noise_power: float) -> Channel:
    from gnuradio import blocks

    def apply(tx: Samples) -> Samples:
        sink = blocks.vector_sink_c()
        gnuradio_graph(tx, doppler, noise_power, len(tx), sink).run()
        return np.array(sink.data(), np.complex64)

    return apply


def gnuradio_rate(tx: Samples) -> float:
    """One long run into a null sink, so that neither set-up nor Python is counted."""
    from gnuradio import blocks, gr

    samples = 200 * len(tx)
    graph = gnuradio_graph(tx, DOPPLER, NOISE_POWER, samples, blocks.null_sink(gr.sizeof_gr_complex))
    start = time.perf_counter()
    graph.run()
    return samples / (time.perf_counter() - start)


def sionna_channel(doppler: float, noise_power: float) -> Channel:
    import torch
    from sionna.phy.channel import ApplyTimeChannel, cir_to_time_channel

    torch.set_num_threads(1)
    steps = FRAME_SAMPLES + 31
    layer = ApplyTimeChannel(FRAME_SAMPLES, 32)

    def apply(tx: Samples) -> Samples:
        gain = torch.from_numpy(carrier(doppler, steps)).reshape(1, 1, 1, 1, 1, 1, steps)
        with torch.no_grad():
            taps = cir_to_time_channel(1.0, gain, torch.full((1, 1, 1, 1), 0.5), -15, 16)
            rx = layer(torch.from_numpy(tx).reshape(1, 1, 1, -1), taps, noise_power or None)
        return np.asarray(rx.numpy().ravel()[:FRAME_SAMPLES])

    return apply


def leochan_channel(doppler: float, noise_power: float) -> Channel:
    import leochan

    def apply(tx: Samples) -> Samples:
        link: dict[str, Any] = {"delay_s": 0.5, "delay_rate": DELAY_RATE, "doppler_hz": doppler}
        return leochan.apply_channel(tx, 1.0, noise_power=noise_power, samples=len(tx), **link)

    return apply


# Each peer's set-up, and the delay rate that it applies.
PEERS: dict[str, tuple[Callable[[float, float], Channel], float]] = {
    "leochan": (leochan_channel, DELAY_RATE),
    "numpy": (numpy_channel, 0),
    "gnuradio": (gnuradio_channel, DELAY_RATE),
    "liquid": (liquid_channel, 0),
    "sionna": (sionna_channel, 0),
}


def tone(frequency: float) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * frequency * np.arange(FRAME_SAMPLES)))


def error_db(name: str, frequency: float) -> float:
    """Against a tone of unit amplitude. Its phase is fitted, since the peers' latencies differ."""
    set_up, delay_rate = PEERS[name]
    rx = set_up(0, 0)(tone(frequency).astype(np.complex64))[100:-100]
    # GNU Radio holds its rate in single precision.
    rates = [1 - delay_rate, float(np.float32(1 - delay_rate))]
    ideals = [tone(frequency * rate)[100:-100] for rate in rates]
    errors = [np.mean(abs(rx - ideal * np.exp(1j * np.angle(np.vdot(ideal, rx)))) ** 2) for ideal in ideals]
    return float(10 * np.log10(min(errors)))


def rate(work: Callable[[], object], units: float, seconds: float = 0.33) -> float:
    work()
    start, count = time.perf_counter(), 0
    while time.perf_counter() - start < seconds:
        work()
        count += 1
    return count * units / (time.perf_counter() - start)


def main(name: str) -> None:
    tx = tone(0.05).astype(np.complex64)
    try:
        channel = PEERS[name][0](DOPPLER, NOISE_POWER)
    except ImportError:
        sys.exit(MISSING)
    speed = gnuradio_rate(tx) if name == "gnuradio" else rate(lambda: channel(tx), len(tx))
    print(json.dumps({"rate": speed, "errors_db": [error_db(name, frequency) for frequency in (0.25, 0.4)]}))


if __name__ == "__main__":
    main(sys.argv[1])
