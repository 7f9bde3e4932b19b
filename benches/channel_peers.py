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
from functools import partial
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
# The frame is cut into a batch of so many, and the quickest counts.
SIONNA_BATCHES = (1, 16, 128)


def half_sample_taps() -> NDArray[np.float32]:
    """The 32-tap Kaiser sinc, for peers that only do a constant delay."""
    taps = np.sinc(np.arange(32) - 15.5) * np.kaiser(34, 10)[1:-1]
    return np.asarray(taps, np.float32)


def carrier(cycles_per_sample: float, length: int) -> Samples:
    """A product of two short tables, which is several times quicker than `exp` on every sample."""
    turn = 2j * np.pi * cycles_per_sample
    coarse = np.exp(turn * np.arange(0, length, 256)).astype(np.complex64)
    return np.asarray(np.outer(coarse, np.exp(turn * np.arange(256)).astype(np.complex64)).ravel()[:length])


def tuned_numpy_channel(doppler: float, noise_power: float) -> Channel:
    import tuned_numpy

    return tuned_numpy.channel(FRAME_SAMPLES, doppler, noise_power)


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


def gnuradio_model(graph: Any, source: Any, doppler: float, noise_power: float) -> Any:
    """Its own channel block, whose resampler follows a moving delay."""
    from gnuradio import channels

    model = channels.channel_model(np.sqrt(noise_power), doppler, 1 - DELAY_RATE, [1], 1, False)
    graph.connect(source, model)
    return model


def gnuradio_blocks(filter_name: str, graph: Any, source: Any, doppler: float, noise_power: float) -> Any:
    """Its quickest blocks, all on VOLK. The noise is picked from a pool of 8,192 values that were drawn before."""
    from gnuradio import analog, blocks, filter

    added = blocks.add_cc()
    delay = getattr(filter, filter_name)(1, half_sample_taps())
    graph.connect(source, delay, blocks.rotator_cc(2 * np.pi * doppler), added)
    graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, np.sqrt(noise_power), 1, 8192), (added, 1))
    return added


def gnuradio_graph(chain: Callable[..., Any], tx: Samples, samples: int, sink: Any, *link: float) -> Any:
    from gnuradio import blocks, gr

    graph = gr.top_block()
    last = chain(graph, blocks.vector_source_c(tx, True), *link)
    graph.connect(last, blocks.head(gr.sizeof_gr_complex, samples), sink)
    return graph


def gnuradio_channel(chain: Callable[..., Any], doppler: float, noise_power: float) -> Channel:
    from gnuradio import blocks

    def apply(tx: Samples) -> Samples:
        sink = blocks.vector_sink_c()
        gnuradio_graph(chain, tx, len(tx), sink, doppler, noise_power).run()
        return np.array(sink.data(), np.complex64)

    return apply


def gnuradio_rate(chain: Callable[..., Any], tx: Samples) -> float:
    """One long run into a null sink, so that neither set-up nor Python is counted."""
    from gnuradio import blocks, gr

    samples = 200 * len(tx)
    graph = gnuradio_graph(chain, tx, samples, blocks.null_sink(gr.sizeof_gr_complex), DOPPLER, NOISE_POWER)
    start = time.perf_counter()
    graph.run()
    return samples / (time.perf_counter() - start)


def sionna_layer(doppler: float, noise_power: float, frames: int) -> Callable[[Any], Any]:
    """The channel of a tensor that is cut into `frames`. Its taps are worked out beforehand."""
    import torch
    from sionna.phy.channel import ApplyTimeChannel, cir_to_time_channel

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    samples = FRAME_SAMPLES // frames
    gain = torch.from_numpy(carrier(doppler, samples + 31)).expand(frames, 1, 1, 1, 1, 1, -1)
    taps = cir_to_time_channel(1.0, gain, torch.full((frames, 1, 1, 1), 0.5), -15, 16)
    layer = ApplyTimeChannel(samples, 32)
    return lambda tx: layer(tx.reshape(frames, 1, 1, -1), taps, noise_power or None)


def sionna_channel(doppler: float, noise_power: float) -> Channel:
    import torch

    layer = sionna_layer(doppler, noise_power, 1)
    return lambda tx: np.asarray(layer(torch.from_numpy(tx)).numpy().ravel()[:FRAME_SAMPLES])


def sionna_rate(tx: Samples) -> float:
    import torch

    layers = (sionna_layer(DOPPLER, NOISE_POWER, frames) for frames in SIONNA_BATCHES)
    return max(rate(partial(layer, torch.from_numpy(tx)), len(tx)) for layer in layers)


def leochan_channel(doppler: float, noise_power: float) -> Channel:
    import leochan

    def apply(tx: Samples) -> Samples:
        link: dict[str, Any] = {"delay_s": 0.5, "delay_rate": DELAY_RATE, "doppler_hz": doppler}
        return leochan.apply_channel(tx, 1.0, noise_power=noise_power, samples=len(tx), seed=1, **link)

    return apply


GNURADIO_CHAINS: dict[str, Callable[..., Any]] = {
    "gnuradio channel_model": gnuradio_model,
    "gnuradio FIR": partial(gnuradio_blocks, "fir_filter_ccf"),
    "gnuradio FFT filter": partial(gnuradio_blocks, "fft_filter_ccf"),
}
PEERS: dict[str, Callable[[float, float], Channel]] = {
    "leochan": leochan_channel,
    "tuned NumPy": tuned_numpy_channel,
    "plain NumPy": numpy_channel,
    **{name: partial(gnuradio_channel, chain) for name, chain in GNURADIO_CHAINS.items()},
    "liquid": liquid_channel,
    "sionna": sionna_channel,
}
# The others hold the delay constant.
WITH_MOVING_DELAY = {"leochan", "gnuradio channel_model"}


def tone(frequency: float) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * frequency * np.arange(FRAME_SAMPLES)))


def error_db(name: str, frequency: float) -> float:
    """Against a tone of unit amplitude. Its phase is fitted, since the peers' latencies differ."""
    delay_rate = DELAY_RATE if name in WITH_MOVING_DELAY else 0
    rx = PEERS[name](0, 0)(tone(frequency).astype(np.complex64))[100:-100]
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


def measure(name: str) -> dict[str, Any] | None:
    """Nothing if the peer is missing."""
    tx = tone(0.05).astype(np.complex64)
    try:
        channel = PEERS[name](DOPPLER, NOISE_POWER)
    except ImportError:
        return None
    if name in GNURADIO_CHAINS:
        speed = gnuradio_rate(GNURADIO_CHAINS[name], tx)
    elif name == "sionna":
        speed = sionna_rate(tx)
    else:
        speed = rate(lambda: channel(tx), len(tx))
    return {"rate": speed, "errors_db": [error_db(name, frequency) for frequency in (0.25, 0.4)]}


if __name__ == "__main__":
    if (result := measure(sys.argv[1])) is None:
        sys.exit(MISSING)
    print(json.dumps(result))
