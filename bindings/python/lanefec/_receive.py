"""Receivers of aligned frames and of streams. They work without the GIL."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._link import Link, flat
from ._settings import Setting, lists_settings, pairs, pop_link_settings

Emit = Literal["info", "codeword", "llr", "extrinsic", "info-llr"]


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
    """One frame of a stream, as in `Decoded`. `offset` counts the samples before its sync word."""

    offset: int
    data: NDArray[Any]
    ok: bool
    iterations: int
    esn0_db: float
    gain: float
    frequency: float
    phase_noise_deg: float
    doppler: float


def _frame(offset: int, row: list[float], data: NDArray[Any]) -> Frame:
    report = dict(zip(_native.REPORT_FIELDS, row, strict=True))
    ok = report.pop("ok") > 0
    iterations = int(report.pop("iterations"))
    return Frame(offset, data, ok, iterations, **report)


@lists_settings("Receiver")
class Receiver:
    """Turns aligned frames into bits."""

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
        For calibrated `extrinsic` and `info-llr`, set `llr_unit` and `soft_output`.
        """
        if emit not in get_args(Emit):
            raise ValueError(f"emit must be one of {', '.join(get_args(Emit))}, not {emit!r}")
        array = np.asarray(values)
        if np.iscomplexobj(array):
            array = flat(array, np.complex64)
            frames = array.size // self._link.symbols
        else:
            array = flat(array, np.int8 if array.dtype == np.int8 else np.float32)
            frames = array.size // self._link.code_bits
        width = self._link.info_bits if emit.startswith("info") else self._link.code_bits
        data = np.empty((frames, width), np.uint8 if emit in ("info", "codeword") else np.float32)
        rows = self._native.decode(array, data.reshape(-1), emit, frames)
        columns = rows.reshape(-1, len(_native.REPORT_FIELDS)).T
        report = dict(zip(_native.REPORT_FIELDS, columns, strict=True))
        ok = report.pop("ok") > 0
        iterations = report.pop("iterations").astype(np.uint32)
        return Decoded(data, ok, iterations, **report)


@lists_settings("Stream")
class Stream:
    """Finds and decodes the frames in a stream of samples, by the link's sync word.

    The frames do not depend on how the stream is cut into pieces. It takes the settings of a
    `Receiver` too.
    """

    def __init__(self, link: Link, **settings: Setting) -> None:
        self._native = _native.Stream(link._native, pairs(settings))

    def push(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples, which may be none, and returns the frames that are ready."""
        return [_frame(*frame) for frame in self._native.push(flat(samples, np.complex64))]

    def flush(self) -> list[Frame]:
        """Decodes the frames that wait, however few they are."""
        return [_frame(*frame) for frame in self._native.flush()]

    def finish(self) -> list[Frame]:
        """Ends the stream, and returns its last frames. What is pushed next is a new stream."""
        return [_frame(*frame) for frame in self._native.finish()]


def decode(
    values: ArrayLike, code: str | PathLike[str], emit: Emit = "info", **settings: Setting
) -> Decoded:
    """Decodes aligned frames, given the settings of a link and a receiver."""
    link = Link(code, **pop_link_settings(settings))
    if emit in ("extrinsic", "info-llr"):
        settings.setdefault("soft_output", True)
    return Receiver(link, **settings).decode(values, emit)
