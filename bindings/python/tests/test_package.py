import binascii
import json
import re
import threading
import tracemalloc

import numpy as np
import pytest

import lanefec

CODE = "regular:n=600,dv=3,dc=6"


def bits(link, frames):
    return np.random.default_rng(1).integers(0, 2, (frames, link.info_bits), np.uint8)


def test_every_input_and_output():
    link = lanefec.Link(CODE, modulation="qpsk")
    sent = bits(link, 7)
    words, receiver = link.encode(sent), lanefec.Receiver(link)
    samples = lanefec.channel(lanefec.encode(sent.tolist(), CODE, modulation="qpsk"), esn0_db=6)
    llrs = samples.view(np.float32)
    odd = [samples.astype(">c16"), np.asfortranarray(samples), np.repeat(llrs, 2, 1)[:, ::2]]
    for values in [samples, llrs, (llrs * 30).astype(np.int8), *odd]:
        assert (receiver.decode(values).data == sent).all()
        assert (receiver.decode(values, "codeword").data == words).all()
        assert ((receiver.decode(values, "llr").data < 0) == words).all()
    decoded = lanefec.decode(samples, CODE, modulation="qpsk", iterations=9, early_stop=False)
    assert (decoded.iterations == 9).all() and abs(decoded.esn0_db.mean() - 6) < 1
    assert receiver.decode([]).data.shape == (0, 300)


def test_soft_outputs_of_a_convolutional_code():
    code = "conv:polys=7/5,k=100"
    link = lanefec.Link(code)
    sent = bits(link, 3)
    words = link.encode(sent)
    llrs = 2 - 4.0 * words
    assert ((lanefec.decode(llrs, code, "info-llr", llr_unit=1).data < 0) == sent).all()
    llrs[:, 50] *= -1
    extrinsic = lanefec.decode(llrs, code, "extrinsic", llr_unit=1).data
    assert ((extrinsic[:, 50] < 0) == words[:, 50]).all()
    with pytest.raises(ValueError, match="no soft output"):
        lanefec.Receiver(link).decode(llrs, "extrinsic")


def test_early_stop_has_two_spellings() -> None:
    samples = lanefec.encode(np.zeros(300), CODE)
    for settings in [{"early_stop": False}, {"no_early_stop": True}]:
        assert lanefec.decode(samples, CODE, iterations=9, **settings).iterations == [9]
    assert lanefec.decode(samples, CODE, iterations=9, no_early_stop=False).iterations < [9]


def test_docstrings_list_the_settings_that_are_accepted() -> None:
    link = lanefec.Link(CODE, sync="034776C7272895B0")
    for call, arguments, documented in [
        (lanefec.Link, [CODE], [lanefec.Link]),
        (lanefec.Receiver, [link], [lanefec.Receiver]),
        (lanefec.Stream, [link], [lanefec.Receiver, lanefec.Stream]),
        (lanefec.simulate, [CODE, 1], [lanefec.Link, lanefec.Receiver, lanefec.simulate]),
    ]:
        with pytest.raises(ValueError, match="unknown setting") as refusal:
            call(*arguments, nonsense=1)
        accepted = str(refusal.value).split("the choices are ")[1].replace("-", "_").split(", ")
        listed = re.findall(
            r"^    (\w+): ", "\n".join(item.__doc__ for item in documented), re.MULTILINE
        )
        assert listed == [name for name in accepted if name != "code"]


def test_input_is_read_in_place():
    link = lanefec.Link(CODE)
    samples, receiver = link.transmit(bits(link, 500)), lanefec.Receiver(link)
    tracemalloc.start()
    receiver.decode(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 8


def test_other_threads_run_meanwhile():
    link = lanefec.Link(CODE)
    samples = link.transmit(bits(link, 64))
    receiver = lanefec.Receiver(link, iterations=100_000, early_stop=False)
    worker, turns = threading.Thread(target=receiver.decode, args=[samples]), 0
    worker.start()
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert turns > 5


def test_the_crc_is_that_of_ccsds():
    link = lanefec.Link("ccsds-tc:n=256", crc="crc16")
    sent = bits(link, 1)
    check = np.packbits(link.encode(sent)[0, 112:128]).tobytes()
    assert int.from_bytes(check, "big") == binascii.crc_hqx(np.packbits(sent).tobytes(), 0xFFFF)


def test_a_long_stream_comes_whole():
    link = lanefec.Link(CODE, sync="034776C7272895B0")
    sent, stream = bits(link, 3000), lanefec.Stream(link, latency=10**9)
    frames = stream.push(lanefec.channel(link.transmit(sent), esn0_db=3)) + stream.flush()
    assert np.array_equal([frame.data for frame in frames], sent) and stream.finish() == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lanefec.Link(CODE, pilot="1:9"), "unknown setting 'pilot'"),
        (lambda: lanefec.Link(CODE).encode([256] * 300), "0 or 1"),
        (lambda: lanefec.decode(np.ones(601), CODE), "not whole frames"),
        (lambda: lanefec.decode(np.ones(600), CODE, iterations=-1), "iterations cannot be"),
        (lambda: lanefec.Stream(lanefec.Link(CODE)), "sync marker"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_simulations_share_their_counts_and_files_with_the_command(command, tmp_path):
    rates = lanefec.simulate(CODE, np.arange(1.1, 1.35, 0.1), frames=300, save=tmp_path / "r")
    saved = (tmp_path / "r").read_text()
    for save in ["", "--save r"]:
        lines = command(f"simulate --code {CODE} --ebn0 1.1:0.1:1.3 --frames 300 --json {save}")
        theirs = [json.loads(line)["bit_errors"] for line in lines.splitlines()]
        assert theirs == [point.bit_errors for point in rates]
    assert (tmp_path / "r").read_text() == saved
