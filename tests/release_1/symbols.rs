//! The symbols that links send.

use crate::checksum::{Checksum, assert_pinned, information};
use lanefec::{Code, EndlessEncoder, Link};

/// The link of a code's spec and then options, such as `modulation=qpsk` or `scramble`.
fn link(description: &str) -> Link {
    let mut words = description.split(' ');
    let mut code: Code = words.next().unwrap().parse().unwrap();
    if description.ends_with(" scramble") {
        code = code.scrambled().unwrap();
        words.next_back();
    }
    let mut link = Link::new(code);
    for word in words {
        link = match word.split_once('=').unwrap() {
            ("modulation", name) => link.with_modulation(name.parse().unwrap()),
            ("pilots", spec) => link.with_pilots(spec.parse().unwrap()).unwrap(),
            ("sync", hex) => link.with_sync(hex.parse().unwrap()).unwrap(),
            ("crc", name) => link.with_crc(name.parse().unwrap()).unwrap(),
            _ => panic!("unknown option {word}"),
        };
    }
    link
}

fn two_frames(description: &str) -> u64 {
    let link = link(description);
    let mut checksum = Checksum::new();
    checksum.add_symbols(&link.transmit(&information(2 * link.info_bits())).unwrap());
    checksum.value()
}

/// A stream that is sent plain, and then with differential precoding.
fn endless_stream(description: &str) -> u64 {
    let mut checksum = Checksum::new();
    for differential in [false, true] {
        let mut encoder =
            EndlessEncoder::new(&link(description)).unwrap().differential(differential);
        let mut symbols = encoder.transmit(&information(1001)).unwrap();
        symbols.extend(encoder.finish());
        checksum.add_symbols(&symbols);
    }
    checksum.value()
}

/// The code's length leaves the last symbol of the larger constellations to be filled.
#[test]
fn modulations() {
    let pinned = [
        ("regular:n=602,dv=3,dc=7 modulation=bpsk", 0xf057aaaa4980e353),
        ("regular:n=602,dv=3,dc=7 modulation=qpsk", 0x56ce0a0e027a2015),
        ("regular:n=602,dv=3,dc=7 modulation=8psk", 0x57196172df6aeb3d),
        ("regular:n=602,dv=3,dc=7 modulation=16qam", 0xe63954f426873153),
        ("regular:n=602,dv=3,dc=7 modulation=16apsk", 0x3a3468c9a4ffa2db),
    ];
    assert_pinned(&pinned, two_frames);
}

#[test]
fn pilots() {
    let pinned = [
        ("wifi:n=648,rate=1/2 pilots=1:19", 0x9088cba3845bdfa1),
        ("wifi:n=648,rate=1/2 modulation=8psk pilots=4:50", 0xe7312688894fb657),
        ("wifi:n=648,rate=1/2 modulation=16apsk pilots=1:9", 0x880e61010f0b33b3),
        ("wifi:n=648,rate=1/2 pilots=insert:at=0/9/18,deg=0/180/90", 0xef435bbe50d937e1),
        ("wifi:n=648,rate=1/2 pilots=replace:count=4", 0xba3bbf90ee4d83cf),
        ("wifi:n=648,rate=1/2 modulation=qpsk pilots=replace:count=9", 0xec83d80d46b067b7),
        ("wifi:n=648,rate=1/2 pilots=replace:at=0/26/50", 0xfd836a474e4d83cf),
    ];
    assert_pinned(&pinned, two_frames);
}

#[test]
fn sync_words_crcs_and_the_scrambler() {
    let pinned = [
        ("wifi:n=648,rate=1/2 sync=1ACFFC1D", 0x1b0ebf22ed79ef8f),
        ("wifi:n=648,rate=1/2 modulation=16qam sync=1ACF", 0x85b35cc9a413de09),
        ("wifi:n=648,rate=1/2 crc=crc16", 0xc15eb5248e4d83cf),
        ("wifi:n=648,rate=1/2 crc=crc24a", 0xf3daeaa5ee4d83cf),
        ("wifi:n=648,rate=1/2 crc=crc24b", 0x498e9aa0ae4d83cf),
        ("wifi:n=648,rate=1/2 crc=crc32", 0x172059ce6e4d83cf),
        ("wifi:n=648,rate=1/2 scramble", 0x988bea1d8e4d83cf),
        (
            "wifi:n=648,rate=1/2 modulation=qpsk pilots=1:19 sync=034776C7272895B0 crc=crc16 scramble",
            0xc7dc32e7c42ab45b,
        ),
        ("regular:n=602,dv=3,dc=7 scramble", 0xf28b2cc40980e353),
        ("beidou:msg=bcnav2 modulation=8psk crc=crc24a scramble", 0x854c59c769ae659f),
    ];
    assert_pinned(&pinned, two_frames);
}

#[test]
fn rate_matching() {
    let pinned = [
        ("wifi:n=648,rate=1/2,punctured=5/100-199/300-399@4", 0x303360df9abfe6b3),
        ("wifi:n=648,rate=1/2,shortened=0-39", 0x1815f3e5dab4d71f),
        ("wifi:n=648,rate=1/2,zeros=0-9,ones=20-29", 0xbec45626ce4d83cf),
        ("wifi:n=648,rate=1/2,punctured=600-647,shortened=7 scramble", 0xe7c9376ab2af5789),
        ("nr:bg=1,z=32,k=680,e=960,rv=0,qm=2", 0x79ae36c52725e65f),
        ("nr:bg=1,z=32,k=680,e=960,rv=1,qm=2", 0x182ea9b24725e65f),
        ("nr:bg=1,z=32,k=680,e=960,rv=2,qm=2", 0x92faa61c2725e65f),
        ("nr:bg=1,z=32,k=680,e=960,rv=3,qm=2", 0x3245d32a4725e65f),
        ("nr:bg=2,z=20,k=180,e=300,rv=0,qm=6", 0x67a84332f5cc5307),
        ("nr:bg=2,z=20,k=180,e=300,rv=1,qm=6", 0xcff923ffb5cc5307),
        ("nr:bg=2,z=20,k=180,e=300,rv=2,qm=6", 0x0722815675cc5307),
        ("nr:bg=2,z=20,k=180,e=300,rv=3,qm=6", 0x8470e50615cc5307),
        ("nr:bg=2,z=8,e=900", 0x8115fad4ec9c7157),
        ("nr:bg=2,z=20,e=300/240,rv=0/2,qm=2/4 modulation=qpsk", 0x4674368602afa98b),
    ];
    assert_pinned(&pinned, two_frames);
}

#[test]
fn trellis_codes() {
    let pinned = [
        ("conv:polys=171/133,k=256", 0xff935b9fcb898147),
        ("conv:polys=171/133,invert=0/1,k=100,puncture=101/110", 0x6837db602e02d42b),
        ("conv:polys=557/663/711,k=100", 0xef5a9ee95500a3d7),
        ("conv:feedback=23,forward=33,k=100", 0x38cb3486266fe17f),
        ("conv:feedback=23,polys=33/25,k=100", 0x1c87f5a2a66fe17f),
        ("pccc:k=6144,feedback=13,forward=15,qpp=263/480", 0x511f6238dff43547),
        ("pccc:k=256,feedback=13,forward=15", 0xa97c8bf4348c1347),
        ("pccc:k=256,feedback=7,forward=5,block=32,puncture=11/10/01", 0xd64410ffb4fdbacf),
        ("sccc:k=510,outer=7/5,feedback=7,forward=5,seed=4", 0x772d395c25ceca57),
        ("ferrari:code=pccc", 0xcf2ca78ec80ef0ff),
        ("ferrari:code=sccc", 0xb623910825ceca57),
        ("conv:polys=7/5,k=100 modulation=8psk pilots=1:9 scramble", 0x7eac5ab1aaa29ad7),
    ];
    assert_pinned(&pinned, two_frames);
}

#[test]
fn endless_codes() {
    let pinned = [
        ("conv:polys=171/133,invert=0/1", 0x5b10148addf7bbe5),
        ("conv:polys=171/133,puncture=101/110 modulation=qpsk", 0x9cf12af1bd85fd05),
        ("conv:feedback=23,forward=33", 0x931027b3fdf7bbe5),
    ];
    assert_pinned(&pinned, endless_stream);
}
