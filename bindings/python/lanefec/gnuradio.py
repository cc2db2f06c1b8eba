"""A GNU Radio block: complex symbols in, and a PDU out for each frame."""

from __future__ import annotations

import math
from os import PathLike
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ._link import Link
from ._receive import Frame, Stream
from ._settings import Setting, pop_link_settings

__all__ = ["FrameDecoder"]

_ESTIMATES = ("esn0_db", "gain", "frequency", "phase_noise_deg", "doppler")


class FrameDecoder(gr.sync_block):  # type: ignore[misc]
    """Finds and decodes frames in a stream of one sample a symbol.

    The settings are those of a `Link`, with `sync`, and of a `Stream`; an empty one is left out.
    Each PDU on the port `pdus` holds a frame's bits, packed first on top, and its report. Frames
    that fail are dropped unless `keep_failed`.

    GNU Radio calls a block only when samples come, and may stop the blocks after it before it can
    send more. So by default, with a `latency` of 0, each call decodes all that is whole. For a fast
    source that never ends, a latency of some milliseconds saves much work.
    """

    def __init__(
        self,
        code: str | PathLike[str],
        *,
        keep_failed: bool = False,
        latency: int = 0,
        **settings: Setting,
    ) -> None:
        super().__init__(name="lanefec frame decoder", in_sig=[np.complex64], out_sig=None)
        given = {name: value for name, value in settings.items() if value != ""}
        if given.get("emit") in ("llr", "extrinsic", "info-llr"):
            raise ValueError("a PDU holds bits: emit must be info or codeword")
        link = Link(code, **pop_link_settings(given))
        self._stream = Stream(link, latency=latency, **given)
        self._keep_failed = keep_failed
        self._port = pmt.intern("pdus")
        self.message_port_register_out(self._port)

    def work(self, input_items: list[NDArray[np.complex64]], output_items: list[Any]) -> int:
        self._publish(self._stream.push(input_items[0]))
        return len(input_items[0])

    def stop(self) -> bool:
        self._publish(self._stream.finish())
        return True

    def _publish(self, frames: list[Frame]) -> None:
        for frame in frames:
            if frame.ok or self._keep_failed:
                estimates = {name: getattr(frame, name) for name in _ESTIMATES}
                report = {name: value for name, value in estimates.items() if not math.isnan(value)}
                report.update(ok=frame.ok, iterations=frame.iterations, offset=frame.offset)
                data = np.packbits(frame.data).tolist()
                pdu = pmt.cons(pmt.to_pmt(report), pmt.init_u8vector(len(data), data))
                self.message_port_pub(self._port, pdu)
