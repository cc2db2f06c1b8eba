"""A whole link in GNU Radio, with no carrier loop. It fails unless every frame comes through."""

import sys

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, digital, filter, gr

import lanefec
from lanefec.gnuradio import FrameDecoder

CODE = "wifi:n=1944,rate=1/2"
PILOTS = "1:19"
SYNC = "034776C7272895B0"
SAMPLES = 4  # a symbol
FRAMES = 30
ESN0_DB = 3.0


def main() -> int:
    link, random = lanefec.Link(CODE, pilots=PILOTS, sync=SYNC), np.random.default_rng(1)
    sent = random.integers(0, 2, (FRAMES, link.info_bits), np.uint8)
    idle = random.choice([-1, 1], 3000)  # while the symbol sync settles, and the filters empty
    symbols = np.concatenate([idle, link.transmit(sent).ravel(), idle])
    pulse = np.array(filter.firdes.root_raised_cosine(1, SAMPLES, 1, 0.5, 11 * SAMPLES))
    pulse = (pulse / np.linalg.norm(pulse)).tolist()

    graph = gr.top_block()
    source = blocks.vector_source_c(symbols.tolist())
    shaper = filter.interp_fir_filter_ccf(SAMPLES, pulse)
    # A phase that walks by 2 degrees a symbol.
    steps = analog.noise_source_f(analog.GR_GAUSSIAN, np.radians(2) / np.sqrt(SAMPLES), 2)
    oscillator, mixer = analog.frequency_modulator_fc(1), blocks.multiply_cc()
    channel = channels.channel_model(
        noise_voltage=10 ** (-ESN0_DB / 20),
        frequency_offset=0.004 / SAMPLES,
        epsilon=1.00002,
        noise_seed=3,
    )
    matched = filter.fir_filter_ccf(1, pulse)
    timing = digital.symbol_sync_cc(digital.TED_GARDNER, SAMPLES, 0.003, 1.0, 0.5, 0.005, 1)
    decoder = FrameDecoder(CODE, pilots=PILOTS, sync=SYNC, channel="wiener")
    store = blocks.message_debug()
    graph.connect(source, shaper, mixer, channel, matched, timing, decoder)
    graph.connect(steps, oscillator, (mixer, 1))
    graph.msg_connect(decoder, "pdus", store, "store")
    graph.run()

    pdus = [store.get_message(index) for index in range(store.num_messages())]
    received = [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]
    print(f"{len(received)} of {FRAMES} frames", *(pmt.to_python(pmt.car(p)) for p in pdus[:1]))
    return int(received != [np.packbits(bits).tobytes() for bits in sent])


if __name__ == "__main__":
    sys.exit(main())
