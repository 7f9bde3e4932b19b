"""Runs and sweeps spread over a Dask cluster. Needs the extra `leochan[dask]`."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from leochan import _native
from leochan._native import InputError, Scenario
from leochan._signals import Transmitter

if TYPE_CHECKING:
    from distributed import Client, Future

    from leochan._native import _Receiver, _Settings

__all__ = ["run", "sweep"]

# Several shards for each thread even out the load, and bound what a lost worker takes with it.
_SHARDS_PER_THREAD = 4
_FEWEST_SHARDS = 16
# How long Ctrl-C may go unnoticed while a sweep waits for its points.
_POLL_S = 0.1


def _client_or_current(client: "Client | None") -> "Client":
    try:
        import distributed
    except ImportError as missing:
        raise ImportError("leochan.dask needs Dask: pip install 'leochan[dask]'") from missing
    return client or distributed.get_client()


def _make_shard(
    scenario: Scenario, path: Path, shard: tuple[int, int], threads: int, transmitter: Transmitter | None
) -> Path:
    if not path.parent.is_dir():
        raise OSError(f"a worker cannot see {path.parent}: the client and all workers need a shared file system")
    # Resuming makes the task safe to repeat, which is how Dask recovers from a lost worker. One
    # that was retired may still be writing, and is waited for.
    _native.run_shard(scenario, path, shard, threads, transmitter)
    return path


def run(
    scenario: Scenario | str | os.PathLike[str],
    output: str | os.PathLike[str],
    client: "Client | None" = None,
    *,
    shards: int | None = None,
    threads_per_shard: int = 1,
    virtual: bool = False,
    force: bool = False,
    transmitter: Transmitter | None = None,
) -> dict[str, Any]:
    """Make a run as shards on `client`, merge them into `output`, and return its summary.

    The output's folder, and any input file, must have the same path on the client and on every
    worker. The shards grow in a folder named after the output with ".shards" added. It is removed
    after the merge unless `virtual` is set, and until then the same call goes on where an earlier
    one stopped. `force` starts afresh, and replaces an existing output. A `transmitter` takes the
    place of the scenario's waveform.
    """
    client = _client_or_current(client)
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    output = Path(output).absolute()
    if shards is not None and not 1 <= shards <= scenario.snapshots:
        raise InputError(f"shards must be between 1 and the {scenario.snapshots} snapshots, not {shards}")
    _native.check_run(scenario, output, force, transmitter)

    # Starting afresh takes a new folder, since a virtual output still needs the shards in the last.
    root = output.with_name(output.name + ".shards")
    attempts = [int(path.name) for path in root.glob("[0-9]*")]
    folder = root / str(max(attempts, default=0) + force)
    folder.mkdir(parents=True, exist_ok=True)
    begun = [int(path.name.split(".")[0].rpartition("-")[2]) for path in folder.glob("shard-*-of-*")]
    usual = max(_FEWEST_SHARDS, _SHARDS_PER_THREAD * sum(client.nthreads().values()))
    count = shards or max(begun, default=min(usual, scenario.snapshots))

    tasks = [(folder / f"shard-{index}-of-{count}.h5", (index, count)) for index in range(count)]
    futures = [
        client.submit(_make_shard, scenario, *task, threads_per_shard, transmitter, pure=False, retries=2)
        for task in tasks
    ]
    try:
        paths = client.gather(futures)
    finally:
        client.cancel(futures)
    summary = _native.merge(paths, output, virtual=virtual, force=force)
    for spent in set(root.glob("[0-9]*")) - {folder} if virtual else {root}:
        shutil.rmtree(spent)
    return summary


def _measure_point(
    scenario: Scenario,
    settings: "_Settings",
    receiver: "_Receiver | None",
    precision: float | None,
    transmitter: Transmitter | None,
    threads: int,
) -> "tuple[_Settings, list[float]]":
    # Dask hands tuples over as lists.
    settings = [(key, value) for key, value in settings]
    sweep = _native.ErrorSweep(scenario, None, receiver, precision, transmitter)
    return settings, sweep.measure_point(settings, threads)


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    over: Mapping[str, Iterable[object]] | None = None,
    receiver: "_Receiver | None" = None,
    client: "Client | None" = None,
    *,
    precision: float | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    threads_per_point: int = 1,
    transmitter: Transmitter | None = None,
    target_ber: float | None = None,
    target_fer: float | None = None,
    resume: bool = False,
) -> dict[str, Any]:
    """Measure error rates as `leochan.sweep` does, with the same result, and each point as a task on `client`.

    Only the client writes, so the workers need to see nothing but the scenario's input files. A worker's
    threads may call `receiver` for different points at once.
    """
    cluster = _client_or_current(client)
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    futures: list[Future[Any]] = []

    def spread(pending: "list[_Settings]") -> "Iterator[tuple[_Settings, list[float]] | None]":
        ended: SimpleQueue[Future[Any]] = SimpleQueue()
        for settings in pending:
            arguments = (scenario, settings, receiver, precision, transmitter, threads_per_point)
            futures.append(cluster.submit(_measure_point, *arguments, pure=False))
            futures[-1].add_done_callback(ended.put)
        left = len(pending)
        while left:
            try:
                future = ended.get(timeout=_POLL_S)
            except Empty:
                yield None
            else:
                left -= 1
                yield future.result()

    planned = _native.ErrorSweep(scenario, over, receiver, precision, transmitter, target_ber, target_fer)
    try:
        return planned.run_on(spread, output, force, resume)
    finally:
        cluster.cancel(futures)
