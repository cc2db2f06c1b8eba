"""Error rates on random frames."""

from dataclasses import dataclass
from os import PathLike

from numpy.typing import ArrayLike

from . import _native
from ._link import flat
from ._settings import Setting, lists_settings, pairs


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
    return ErrorRates(ebn0_db=ebn0_db, **simulation.run(ebn0_db))


@lists_settings("Trial", "Run")
def simulate(
    code: str | PathLike[str],
    ebn0_db: ArrayLike,
    *,
    save: str | PathLike[str] | None = None,
    **settings: Setting,
) -> list[ErrorRates]:
    """Measures the error rates at each Eb/N0, with the same counts as `lanefec simulate`.

    It takes the settings of a `Link` and a `Receiver` too. With `save` the counts go to that file
    as they come, and a run resumes from it.
    """
    simulation = _native.Simulation(pairs({"code": code, **settings}), save)
    return [measure(simulation, point) for point in points(ebn0_db)]
