id: lanefec_frame_decoder
label: lanefec Frame Decoder
category: '[lanefec]'
flags: [python]

parameters:
- {id: code, label: Code, dtype: string, default: 'wifi:n=1944,rate=1/2'}
- {id: modulation, label: Modulation, dtype: string, default: bpsk, options: [bpsk, qpsk, 8psk, 16qam, 16apsk, 32apsk]}
- {id: pilots, label: Pilots, dtype: string, default: '1:19'}
- {id: sync, label: Sync Word, dtype: string, default: '034776C7272895B0'}
- {id: channel, label: Channel, dtype: string, default: wiener}
- {id: crc, label: CRC, dtype: string, default: '', hide: part}
- {id: scramble, label: Scrambled, dtype: bool, default: 'False', hide: part}
- {id: keep_failed, label: Keep Failed Frames, dtype: bool, default: 'False', hide: part}
- {id: latency, label: Latency (ms), dtype: int, default: '0', hide: part}
- {id: settings, label: Other Settings, dtype: raw, default: '{}', hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: pdus, optional: true}

templates:
  imports: import lanefec.gnuradio
  make: >-
    lanefec.gnuradio.FrameDecoder(${code}, modulation=${modulation}, pilots=${pilots}, sync=${sync},
    channel=${channel}, crc=${crc}, scramble=${scramble}, keep_failed=${keep_failed},
    latency=${latency}, **${settings})

documentation: |-
  Finds frames by their sync word, and decodes them jointly with the carrier phase or the fading.
  Put it after the matched filter and the symbol sync, with no carrier loop before it.
  Each PDU holds a frame's bytes, and its report as metadata.

file_format: 1
