"""The command's recordings, against the sigmf package."""

import json

import numpy as np
import pytest
from sigmf import SigMFFile, sigmffile

import lanefec

LINK = "--code wifi:n=648,rate=2/3 --pilots 1:19 --sync 034776C7272895B0"
MESSAGE = bytes(range(162))


@pytest.mark.parametrize("kind", ["cf32", "cf64", "ci16", "ci8", "cu8", "f32", "f64"])
def test_what_is_written_is_read_there(command, tmp_path, kind):
    (tmp_path / "message").write_bytes(MESSAGE)
    command(f"encode {LINK} message -o plain.cf32")
    command(f"encode {LINK} message --format {kind} -o sent.sigmf-data")
    recording = sigmffile.fromfile(str(tmp_path / "sent"))
    recording.validate()
    plain = np.fromfile(tmp_path / "plain.cf32", np.complex64)
    assert np.array_equal(recording.read_samples().real > 0, plain.real > 0)


@pytest.mark.parametrize(
    ("datatype", "dtype", "middle"),
    [
        ("cf32_le", "<f4", 0),
        ("cf64_be", ">f8", 0),
        ("ci16_le", "<i2", 0),
        ("ci16_be", ">i2", 0),
        ("ci32_le", "<i4", 0),
        ("cu16_le", "<u2", 32768),
        ("cu8", "u1", 128),
    ],
)
def test_what_is_written_there_is_decoded_and_annotated(command, tmp_path, datatype, dtype, middle):
    link = lanefec.Link("wifi:n=648,rate=2/3", pilots="1:19", sync="034776C7272895B0")
    symbols = link.transmit(np.unpackbits(np.frombuffer(MESSAGE, np.uint8)))
    samples = lanefec.channel(np.append(np.zeros(500), symbols), "wiener:deg=2", esn0_db=8)
    (samples.view(np.float32) * 30 + middle).astype(dtype).tofile(tmp_path / "in.sigmf-data")
    info = {"core:datatype": datatype, "core:sample_rate": 9600}
    recording = SigMFFile(data_file=tmp_path / "in.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.add_annotation(600, 10, {"core:label": 'a "note"'})
    recording.tofile(tmp_path / "in.sigmf-meta")

    line = f"decode {LINK} --channel wiener in.sigmf-meta -o - --annotations new.sigmf-meta"
    assert command(line) == MESSAGE
    annotated = sigmffile.fromfile(str(tmp_path / "new.sigmf-meta"))
    annotated.validate()
    assert annotated.sample_count == samples.size
    notes = json.loads((tmp_path / "new.sigmf-meta").read_text())["annotations"]
    assert [note["core:sample_start"] for note in notes] == [500, 600, 1247, 1994]
    assert bytes.fromhex("".join(note.get("lanefec:bits", "") for note in notes)) == MESSAGE

    command("channel --esn0 20 new.sigmf-meta -o again.sigmf-meta")
    again = sigmffile.fromfile(str(tmp_path / "again"))
    again.validate()
    assert again.get_global_field("core:sample_rate") == 9600


def test_an_archive_from_there_is_decoded(command, tmp_path):
    (tmp_path / "message").write_bytes(MESSAGE)
    command(f"encode {LINK} message --format ci16 -o sent.sigmf-data")
    sigmffile.fromfile(str(tmp_path / "sent")).archive(str(tmp_path / "packed.sigmf"))
    assert command(f"decode {LINK} packed.sigmf -o -") == MESSAGE


def test_an_annotated_array_is_read_there(command, tmp_path):
    (tmp_path / "message").write_bytes(MESSAGE)
    samples = np.frombuffer(command(f"encode {LINK} message -o -"), np.complex64)
    np.save(tmp_path / "sent.npy", samples)
    assert command(f"decode {LINK} sent.npy -o - --annotations new.sigmf-meta") == MESSAGE
    annotated = sigmffile.fromfile(str(tmp_path / "new.sigmf-meta"))
    annotated.validate()
    assert np.array_equal(annotated.read_samples(), samples)
