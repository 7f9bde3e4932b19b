import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, final, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leochan._signals import Transmitter

_Path: TypeAlias = str | os.PathLike[str]
_Source: TypeAlias = Scenario | _Path
_Columns: TypeAlias = dict[str, NDArray[Any]]
_Json: TypeAlias = dict[str, Any]
_Law: TypeAlias = _Path | Mapping[str, Callable[[NDArray[np.float64]], ArrayLike]]

_Receiver: TypeAlias = Callable[[dict[str, Any]], ArrayLike | tuple[ArrayLike, ArrayLike] | dict[str, Any]]
_Settings: TypeAlias = list[tuple[str, str]]

VERSION: str

class InputError(ValueError): ...

@final
class Scenario:
    @staticmethod
    def load(name: _Path, overrides: Mapping[str, object] | None = None) -> Scenario: ...
    @staticmethod
    def parse(toml: str) -> Scenario: ...
    @staticmethod
    def builtin_names() -> list[str]: ...
    def with_overrides(self, overrides: Mapping[str, object]) -> Scenario: ...
    def to_toml(self) -> str: ...
    @property
    def snapshots(self) -> int: ...

@final
class ChannelState:
    def __len__(self) -> int: ...
    @property
    def tap_delay_s(self) -> NDArray[np.float64]: ...
    def taps(self, times_s: ArrayLike) -> NDArray[np.complex128]: ...
    def frequency_response(
        self, times_s: ArrayLike, frequencies_hz: ArrayLike, *, fading_only: bool = False
    ) -> NDArray[np.complex128]: ...
    def paths(self, times_s: ArrayLike) -> tuple[NDArray[np.complex64], NDArray[np.float32]]: ...
    def undo(
        self,
        rx: ArrayLike,
        rx_start_s: ArrayLike,
        samples: int | None = None,
        *,
        sample_rate_hz: float | None = None,
        rx_scale: ArrayLike | None = None,
    ) -> NDArray[np.complex64]: ...

@final
class Rows:
    def __new__(cls, scenario: _Source, transmitter: Transmitter | None = None) -> Rows: ...
    @property
    def sample_rate_hz(self) -> float | None: ...
    @property
    def shares_tx(self) -> bool: ...
    @property
    def vary(self) -> dict[str, list[Any]]: ...
    @property
    def channel_axes(self) -> dict[str, NDArray[np.float64]]: ...
    def batch(self, indices: Sequence[int], geometry: bool) -> _Columns: ...
    def channel(self, indices: Sequence[int]) -> ChannelState: ...

@final
class GivenRows:
    def __new__(cls, scenario: _Source, sample_rate_hz: float, samples: int, bits: int | None) -> GivenRows: ...
    def batch(self, tx: ArrayLike, indices: Sequence[int], geometry: bool) -> _Columns: ...

@final
class Stream:
    def __new__(cls, scenario: _Source, sample_rate_hz: float) -> Stream: ...
    @property
    def start_s(self) -> float: ...
    @property
    def start_utc(self) -> str | None: ...
    @property
    def signal_power(self) -> float | None: ...
    def push(self, samples: ArrayLike) -> NDArray[np.complex64]: ...
    def finish(self) -> NDArray[np.complex64]: ...
    def take_truth(self) -> _Columns: ...
    @property
    def tap_delay_s(self) -> NDArray[np.float64]: ...
    def taps(self, times_s: ArrayLike) -> NDArray[np.complex128]: ...
    def delay_s(self, times_s: ArrayLike) -> NDArray[np.float64]: ...
    def frequency_response(
        self, times_s: ArrayLike, frequencies_hz: ArrayLike, reference_delay_s: ArrayLike = 0.0
    ) -> NDArray[np.complex128]: ...
    def paths(
        self, times_s: ArrayLike, reference_delay_s: ArrayLike = 0.0
    ) -> tuple[NDArray[np.complex128], NDArray[np.float64]]: ...

@final
class ReferenceReceiver:
    def __new__(cls, scenario: _Source) -> ReferenceReceiver: ...
    @property
    def preamble(self) -> NDArray[np.complex64]: ...
    @overload
    def demodulate(
        self,
        rx: ArrayLike,
        rx_start_s: ArrayLike,
        delay_s: ArrayLike,
        doppler_hz: ArrayLike,
        *,
        delay_rate: ArrayLike | None = None,
        doppler_rate_hz_s: ArrayLike | None = None,
        soft: Literal[False] = False,
    ) -> NDArray[np.uint8]: ...
    @overload
    def demodulate(
        self,
        rx: ArrayLike,
        rx_start_s: ArrayLike,
        delay_s: ArrayLike,
        doppler_hz: ArrayLike,
        *,
        delay_rate: ArrayLike | None = None,
        doppler_rate_hz_s: ArrayLike | None = None,
        soft: Literal[True],
    ) -> NDArray[np.float32]: ...

@final
class Code:
    def __new__(
        cls,
        code: Literal["nr_ldpc", "dvb_s2"] = "nr_ldpc",
        *,
        rate: str | float = ...,
        information_bits: int = ...,
        base_graph: int = ...,
        frame: Literal["normal", "short"] = ...,
        bch: bool = ...,
        iterations: int = ...,
        modulation: str = ...,
    ) -> Code: ...
    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, str]]: ...
    @staticmethod
    def of(scenario: _Source) -> Code: ...
    @property
    def information_bits(self) -> int: ...
    @property
    def coded_bits(self) -> int: ...
    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]: ...
    def decode(self, soft_bits: ArrayLike) -> NDArray[np.uint8]: ...
    def map(self, coded_bits: ArrayLike) -> NDArray[np.complex64]: ...
    def soft_bits(self, symbols: ArrayLike, variance: ArrayLike) -> NDArray[np.float32]: ...

@final
class ErrorSweep:
    def __new__(
        cls,
        scenario: _Source,
        over: Mapping[str, Iterable[object]] | None,
        receiver: _Receiver | None,
        precision: float | None,
        transmitter: Transmitter | None,
        target_ber: float | None = None,
        target_fer: float | None = None,
    ) -> ErrorSweep: ...
    def measure_point(self, settings: _Settings, threads: int) -> list[float]: ...
    def run_on(
        self,
        spread: Callable[[list[_Settings]], Iterator[tuple[_Settings, list[float]] | None]],
        output: _Path | None,
        force: bool,
        resume: bool,
    ) -> _Json: ...

def sample(scenario: _Source, *, threads: int | None = None) -> _Columns: ...
def run(
    scenario: _Source,
    output: _Path | None = None,
    *,
    force: bool = False,
    shard: tuple[int, int] | None = None,
    resume: bool = False,
    threads: int | None = None,
    transmitter: Transmitter | None = None,
) -> _Json: ...
def analytic(
    scenario: _Source, output: _Path | None = None, *, force: bool = False, threads: int | None = None
) -> _Json: ...
def analytic_curves(scenario: _Source, *, threads: int | None = None) -> _Columns: ...
def estimate(
    file: _Path,
    *,
    threads: int | None = None,
    method: Literal["sounder", "cyclic_prefix"] = "sounder",
    output: _Path | None = None,
    force: bool = False,
) -> _Json: ...
def sound_all(scenario: _Source, rx: ArrayLike, rx_start_s: ArrayLike, *, threads: int | None = None) -> _Columns: ...
def validate(
    file: _Path,
    *,
    false_alarm_rate: float = 0.01,
    threads: int | None = None,
    against: _Law | Sequence[_Law] | None = None,
) -> _Json: ...
def merge(shards: Sequence[_Path], output: _Path, *, virtual: bool = False, force: bool = False) -> _Json: ...
def score(
    file: _Path,
    estimates: _Path | Mapping[str, ArrayLike],
    *,
    threads: int | None = None,
    lock_within: dict[str, float] | None = None,
    lock_hold_s: float | None = None,
) -> _Json: ...
def budget(
    scenario: _Source,
    output: _Path | None = None,
    *,
    elevation_deg: ArrayLike | None = None,
    margin_db: ArrayLike | None = None,
    bandwidth_hz: float | None = None,
    altitude_km: float | None = None,
    force: bool = False,
    threads: int | None = None,
) -> _Json: ...
def passes(scenario: _Source, *, threads: int | None = None) -> _Columns: ...
def track(scenario: _Source, *, ecef: bool = False, utc: bool = False) -> _Columns: ...
def correct(
    scenario: _Source,
    rx: ArrayLike,
    sample_rate_hz: float,
    *,
    only: str | None = None,
    satellite_id: int | None = None,
    centre_frequency_hz: float | None = None,
) -> NDArray[np.complex64]: ...
def track_carrier(
    rx: ArrayLike,
    sample_rate_hz: float,
    *,
    signal: str = "tone",
    bandwidth_hz: float | None = None,
    max_doppler_hz: float | None = None,
    max_doppler_rate_hz_s: float | None = None,
    process_noise: float | None = None,
) -> _Columns: ...
def report(
    files: Sequence[_Path],
    output: _Path,
    *,
    force: bool = False,
    scenario: _Source | None = None,
    sample_rate_hz: float | None = None,
    against: _Law | Sequence[_Law] | None = None,
) -> None: ...
def sweep(
    scenario: _Source,
    over: Mapping[str, Iterable[object]] | None = None,
    receiver: _Receiver | None = None,
    *,
    precision: float | None = None,
    output: _Path | None = None,
    force: bool = False,
    threads: int | None = None,
    transmitter: Transmitter | None = None,
    measure: Literal["errors", "statistics"] = "errors",
    sinr_db: ArrayLike | None = None,
    target_ber: float | None = None,
    target_fer: float | None = None,
    resume: bool = False,
) -> _Json: ...
def apply_channel(
    tx: ArrayLike,
    sample_rate_hz: float,
    *,
    amplitude: float = 1.0,
    delay_s: float = 0.0,
    delay_rate: float = 0.0,
    delay_acceleration: float = 0.0,
    phase_rad: float = 0.0,
    doppler_hz: float = 0.0,
    doppler_rate_hz_s: float = 0.0,
    noise_power: float = 0.0,
    tap_gain: ArrayLike | None = None,
    tap_delay_s: ArrayLike | None = None,
    rx_start_s: float = 0.0,
    samples: int | None = None,
    seed: int | np.random.Generator | None = None,
    filter_taps: int = 32,
) -> NDArray[np.complex64]: ...
def check_run(scenario: _Source, output: _Path, force: bool, transmitter: Transmitter | None) -> None: ...
def run_shard(
    scenario: _Source, output: _Path, shard: tuple[int, int], threads: int, transmitter: Transmitter | None
) -> None: ...
def command(words: Sequence[str]) -> int: ...
