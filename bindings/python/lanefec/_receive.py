"""Receivers of aligned frames and of streams. They work without the GIL."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._link import LINK_SETTINGS, Link, Setting, flat, pairs

Emit = Literal["info", "codeword", "llr"]


@dataclass(frozen=True, eq=False)
class Decoded:
    """Some frames: `data` has a row for each, and the others an element.

    An estimate that is unknown, or does not apply to the channel, is NaN.
    """

    data: NDArray[Any]
    ok: NDArray[np.bool_]
    iterations: NDArray[np.uint32]
    esn0_db: NDArray[np.float32]
    gain: NDArray[np.float32]
    frequency: NDArray[np.float32]
    phase_noise_deg: NDArray[np.float32]
    doppler: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame of a stream, as in `Decoded`. `offset` counts the samples before its marker."""

    offset: int
    data: NDArray[Any]
    ok: bool
    iterations: int
    esn0_db: float
    gain: float
    frequency: float
    phase_noise_deg: float
    doppler: float


class Receiver:
    """Turns aligned frames into bits.

    The settings are channel, detector, decoder, schedule, iterations, early_stop, esn0, gain,
    reference, isa and threads.
    """

    def __init__(self, link: Link, **settings: Setting) -> None:
        self._link = link
        self._native = _native.Receiver(link._native, pairs(settings))

    def set_link(self, link: Link) -> None:
        """Decodes frames of another link from now on. Going back to a recent one costs nothing."""
        self._native.set_link(link._native)
        self._link = link

    def decode(self, values: ArrayLike, emit: Emit = "info") -> Decoded:
        """Decodes whole frames. Complex values are samples, and real ones are LLRs.

        Contiguous complex64, float32 and int8 are read in place. A frame that fails is given too.
        """
        if emit not in ("info", "codeword", "llr"):
            raise ValueError(f"emit must be info, codeword or llr, not {emit!r}")
        array, link = np.asarray(values), self._link
        if np.iscomplexobj(array):
            array, length = flat(array, np.complex64), link.symbols
        else:
            array = flat(array, np.int8 if array.dtype == np.int8 else np.float32)
            length = link.code_bits
        frames, width = array.size // length, link.info_bits if emit == "info" else link.code_bits
        data = np.empty((frames, width), np.float32 if emit == "llr" else np.uint8)
        figures = self._native.decode(array, data.reshape(-1), emit == "info", frames)
        ok, iterations, *estimates = figures.reshape(-1, 7).T
        return Decoded(data, ok > 0, iterations.astype(np.uint32), *estimates)


class Stream:
    """Finds and decodes the frames in a stream of samples, by the link's `sync` marker.

    The settings are a receiver's, emit, and latency: the milliseconds that a frame may wait for
    others. The frames do not depend on how the stream is cut into pieces.
    """

    def __init__(self, link: Link, **settings: Setting) -> None:
        self._native = _native.Stream(link._native, pairs(settings))

    def push(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples, which may be none, and returns the frames that are ready."""
        return self._run(samples)

    def flush(self) -> list[Frame]:
        """Decodes the frames that wait, however few they are."""
        return self._run([], flush=True)

    def finish(self) -> list[Frame]:
        """Ends the stream, and returns its last frames. What is pushed next is a new stream."""
        return self._run([], finish=True)

    def _run(self, samples: ArrayLike, flush: bool = False, finish: bool = False) -> list[Frame]:
        frames = self._native.push(flat(samples, np.complex64), flush, finish)
        return [
            Frame(offset, data, ok > 0, int(iterations), *estimates)
            for offset, (ok, iterations, *estimates), data in frames
        ]


def decode(
    values: ArrayLike, code: str | PathLike[str], emit: Emit = "info", **settings: Setting
) -> Decoded:
    """Decodes aligned frames, given the settings of a link and a receiver."""
    link = Link(code, **{name: settings.pop(name, None) for name in LINK_SETTINGS})
    return Receiver(link, **settings).decode(values, emit)
