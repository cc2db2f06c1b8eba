"""LDPC and trellis decoding in integer SIMD, jointly with the carrier phase, the fading or ISI.

Settings have the names and the values of the command's options. Bits are one to an element, bit 0
is sent as +1, and an LLR is ln P(0)/P(1). A bad setting or bad data raises ValueError.
"""

from ._link import Link, channel, encode
from ._native import __version__
from ._receive import Decoded, Frame, Receiver, Stream, decode
from ._simulate import ErrorRates, simulate

__all__ = [
    "Decoded",
    "ErrorRates",
    "Frame",
    "Link",
    "Receiver",
    "Stream",
    "__version__",
    "channel",
    "decode",
    "encode",
    "simulate",
]
