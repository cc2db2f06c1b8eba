"""Simulations on a Dask cluster. Install `lanefec[dask]` here and on the workers."""

import json
from collections import deque
from collections.abc import Iterator
from itertools import islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import Client
from numpy.typing import ArrayLike

from . import _native
from ._settings import Setting, pairs
from ._simulate import ErrorRates, measure, points

__all__ = ["simulate"]

_UNLIMITED = 1 << 60


def simulate(
    client: Client,
    code: str | PathLike[str],
    ebn0_db: ArrayLike,
    *,
    frames: int | None = None,
    errors: int | None = None,
    shard_frames: int = 8192,
    save: str | PathLike[str] | None = None,
    **settings: Setting,
) -> list[ErrorRates]:
    """As `lanefec.simulate`, and with the same counts, in tasks of `shard_frames` frames.

    A task depends only on its arguments, so Dask may run it again after a worker dies. A matrix
    file must have the same path on every worker. Only this process writes to `save`.
    """
    if shard_frames < 1:
        raise ValueError(f"shard_frames must be at least 1, not {shard_frames}")
    if "first_frame" in settings:
        raise ValueError("a cluster's run starts at frame 0")
    if frames is None and errors is None:
        frames, errors = 100_000, 100
    shared = pairs({"code": code, **settings})
    with TemporaryDirectory() as folder:
        limits = pairs({"frames": frames, "errors": errors})
        simulation = _native.Simulation(shared + limits, save or Path(folder, "results.jsonl"))
        results = []
        for point in points(ebn0_db):
            shards = _shards(simulation.saved(point), frames or _UNLIMITED, shard_frames)
            _gather(client, simulation, shared, point, shards, errors or _UNLIMITED)
            # This adds the shards up, and runs the last again if the errors end the point in it.
            results.append(measure(simulation, point))
        del simulation
    return results


def _shards(
    saved: list[tuple[int, int, int]], frames: int, most: int
) -> Iterator[tuple[int, int, int | None]]:
    """The first frame, the frames, and the errors if known, of ranges that cover the run."""
    start = 0
    for first, count, errors in [*(s for s in saved if s[0] + s[1] <= frames), (frames, 0, 0)]:
        yield from ((at, min(most, first - at), None) for at in range(start, first, most))
        yield first, count, errors
        start = first + count


def _gather(
    client: Client,
    simulation: _native.Simulation,
    settings: list[tuple[str, str]],
    ebn0_db: float,
    shards: Iterator[tuple[int, int, int | None]],
    errors: int,
) -> None:
    """Saves shards in their order, until they are done or hold enough errors."""
    jobs = (
        client.submit(_run, settings, ebn0_db, first, count, pure=False) if known is None else known
        for first, count, known in shards
    )
    pending = deque(islice(jobs, 1))
    try:
        while pending and errors > 0:
            # Workers may come and go, so the tasks in flight follow their number.
            pending.extend(islice(jobs, max(0, 4 * sum(client.nthreads().values()) - len(pending))))
            job = pending.popleft()
            if not isinstance(job, int):
                line = job.result()
                simulation.add(line)
                job = int(json.loads(line)["frame_errors"])
            errors -= job
            pending.extend(islice(jobs, 1))
    finally:
        client.cancel([job for job in pending if not isinstance(job, int)])


def _run(settings: list[tuple[str, str]], ebn0_db: float, first: int, frames: int) -> str:
    return _native.Simulation(settings, None).shard(ebn0_db, first, frames)
