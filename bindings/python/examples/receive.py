"""Sends some frames through a channel, and receives them aligned and as a stream."""

import numpy as np

import lanefec

link = lanefec.Link("wifi:n=1944,rate=1/2", pilots="1:19", sync="034776C7272895B0")
sent = np.random.default_rng(1).integers(0, 2, (5, link.info_bits), np.uint8)
samples = lanefec.channel(link.transmit(sent), "wiener:deg=3,freq=0.004", esn0_db=1)

decoded = lanefec.Receiver(link, channel="wiener").decode(samples)
assert decoded.ok.all() and (decoded.data == sent).all()

stream = lanefec.Stream(link, channel="wiener")
frames = stream.push(np.zeros(777)) + stream.push(samples) + stream.finish()
assert np.array_equal([frame.data for frame in frames], sent)
print([(frame.offset, round(frame.frequency, 4)) for frame in frames])
