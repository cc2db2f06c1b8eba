"""Error rates on random frames."""

from dataclasses import dataclass
from os import PathLike

from numpy.typing import ArrayLike

from . import _native
from ._link import Setting, flat, pairs


@dataclass(frozen=True)
class ErrorRates:
    """What was counted at one Eb/N0, in the information bits. The intervals are at 95%."""

    ebn0_db: float
    frames: int
    frame_errors: int
    bit_errors: int
    fer: float
    ber: float
    mean_iterations: float
    fer_interval: tuple[float, float]
    ber_interval: tuple[float, float]


def points(ebn0_db: ArrayLike) -> list[float]:
    """Rounded as the command rounds them, so that saved results are found again."""
    return [round(float(point), 9) for point in flat(ebn0_db, float)]


def measure(simulation: _native.Simulation, ebn0_db: float) -> ErrorRates:
    (frames, frame_errors, bit_errors), (fer, ber, iterations), bounds = simulation.run(ebn0_db)
    return ErrorRates(ebn0_db, frames, frame_errors, bit_errors, fer, ber, iterations, *bounds)


def simulate(
    code: str | PathLike[str],
    ebn0_db: ArrayLike,
    *,
    save: str | PathLike[str] | None = None,
    **settings: Setting,
) -> list[ErrorRates]:
    """Measures the error rates at each Eb/N0, with the same counts as `lanefec simulate`.

    The settings are those of a link and a receiver, and frames, errors, seed, blind and
    first_frame. With `save` the counts go to that file as they come, and a run resumes from it.
    """
    simulation = _native.Simulation(pairs({"code": code, **settings}), save)
    return [measure(simulation, point) for point in points(ebn0_db)]
