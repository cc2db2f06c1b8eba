"""Links, their encoders, and simulated channels."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._settings import Setting, lists_settings, pairs


def flat(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """The values in one dimension; a view if they have that type and are contiguous."""
    return np.require(values, dtype, ["C", "A", "E"]).reshape(-1)


def _bits(info: ArrayLike) -> NDArray[np.uint8]:
    bits = np.asarray(info)
    if bits.dtype != np.uint8 and not np.isin(bits, (0, 1)).all():
        raise ValueError("bits are one to an element, 0 or 1; numpy.unpackbits unpacks bytes")
    return flat(bits, np.uint8)


@lists_settings("Link")
class Link:
    """All that defines a frame on the air. `code` is a spec, or the path of a matrix file.

    `info_bits`, `code_bits` and `symbols` are the sizes of a frame.
    """

    def __init__(self, code: str | PathLike[str], **settings: Setting) -> None:
        self._settings = {"code": code, **settings}
        self._native = _native.Link(pairs(self._settings))
        self.info_bits, self.code_bits, self.symbols = self._native.sizes()

    def __repr__(self) -> str:
        return f"Link({', '.join(f'{name}={value!r}' for name, value in self._settings.items())})"

    def esn0_db(self, ebn0_db: float) -> float:
        """The Es/N0 that goes with an Eb/N0. The energy of pilots and sync word counts in Eb."""
        return self._native.esn0_db(ebn0_db)

    def encode(self, info: ArrayLike) -> NDArray[np.uint8]:
        """The code bits of whole frames of information, with a row for each frame."""
        return self._native.encode(_bits(info)).reshape(-1, self.code_bits)

    def transmit(self, info: ArrayLike) -> NDArray[np.complex64]:
        """The symbols of whole frames of information, with a row for each frame."""
        return self._native.transmit(_bits(info)).reshape(-1, self.symbols)


def encode(info: ArrayLike, code: str | PathLike[str], **link: Setting) -> NDArray[np.complex64]:
    """The symbols of whole frames of information, as `Link.transmit` gives them."""
    return Link(code, **link).transmit(info)


def channel(
    symbols: ArrayLike, model: str = "awgn", *, esn0_db: float, seed: int = 1
) -> NDArray[np.complex64]:
    """What a channel and its noise make of symbols of unit energy."""
    samples = np.array(symbols, np.complex64, order="C")
    _native.apply_channel(samples.reshape(-1), model, esn0_db, seed)
    return samples
