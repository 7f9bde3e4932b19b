"""The benchmark of the LDPC decoder, against the crate ldpc-toolbox."""

import os
import subprocess
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import leochan
from measuring import HERE, one_core, rounds, show

# Each of its check rules in its quickest arithmetic, on the layered schedule (HL) and flooding.
PEER_DECODERS = ["HLAminstari8", "HLMinstarapproxi8", "HLAminstarf32", "HLTanhf32", "HLPhif32", "Aminstari8"]
TRIAL_FRAMES = 4


class Case(NamedTuple):
    name: str
    code: leochan.Code
    iterations: int
    # The peer takes soft bits for those too.
    punctured_bits: int
    # On the waterfall, where equal error rates show that both decoders do the same work.
    ebn0_db: float
    frames: int


class Decoding(NamedTuple):
    seconds: float
    bits: NDArray[np.uint8]


def built_peer() -> Path:
    target = HERE.parent / "target/peers"
    command = ["cargo", "build", "--release", "--locked", "--quiet", "--target-dir", str(target)]
    subprocess.run(command, cwd=HERE / "ldpc_peer", env=os.environ | {"RUSTFLAGS": "-C target-cpu=native"}, check=True)
    return target / "release/ldpc-peer"


def by_peer(peer: Path, decoder: str, case: Case, soft_bits: NDArray[np.float32]) -> Decoding:
    whole = np.pad(soft_bits.astype(np.float64), ((0, 0), (case.punctured_bits, 0)))
    output = subprocess.check_output([peer, case.name, decoder, str(case.iterations)], input=whole.tobytes())
    bits = np.frombuffer(output[8:], np.uint8).reshape(whole.shape)
    return Decoding(float(np.frombuffer(output[:8])[0]), bits[:, : case.code.information_bits])


def by_leochan(case: Case, soft_bits: NDArray[np.float32]) -> Decoding:
    start = time.perf_counter()
    bits = case.code.decode(soft_bits)
    return Decoding(time.perf_counter() - start, bits)


def compare(case: Case, peer: Path) -> None:
    code, generator = case.code, np.random.default_rng(1)
    bits = generator.integers(0, 2, (case.frames, code.information_bits))
    variance = code.coded_bits / code.information_bits / 10 ** (case.ebn0_db / 10)
    symbols = code.map(code.encode(bits))
    noise = generator.normal(0, np.sqrt(variance / 2), (*symbols.shape, 2)) @ [1, 1j]
    soft_bits = code.soft_bits(symbols + noise, variance)

    fastest = min(PEER_DECODERS, key=lambda name: by_peer(peer, name, case, soft_bits[:TRIAL_FRAMES]).seconds)
    decoders = {"leochan": partial(by_leochan, case), fastest: partial(by_peer, peer, fastest, case)}
    wrong_frames = {}

    def seconds_of(name: str) -> float:
        decoded = decoders[name](soft_bits)
        wrong_frames[name] = np.any(decoded.bits != bits, axis=1).sum()
        return decoded.seconds

    ours, theirs = rounds(*(partial(seconds_of, name) for name in decoders))
    show(f"{case.name}, information Mb/s", [bits.size / 1e6] * len(ours), ours)
    note = f"{wrong_frames['leochan']} and {wrong_frames[fastest]} of {case.frames} frames wrong"
    show(f"over {fastest}", theirs, ours, note)


def decoding(folder: Path) -> None:
    """Decoding the same soft bits, one core"""
    peer = built_peer()
    nr = leochan.Code("nr_ldpc", information_bits=8448, rate="1/3", iterations=20)
    dvb = leochan.Code("dvb_s2", rate="1/2", bch=False, iterations=50)
    with one_core():
        compare(Case("nr_ldpc", nr, iterations=20, punctured_bits=768, ebn0_db=0.25, frames=60), peer)
        compare(Case("dvb_s2", dvb, iterations=50, punctured_bits=0, ebn0_db=0.72, frames=20), peer)
