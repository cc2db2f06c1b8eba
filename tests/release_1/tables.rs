//! The matrix and the encoder of every built-in standard code, and of the seeded constructions.

use crate::checksum::{Checksum, assert_pinned};
use lanefec::Code;

fn checksum_of_all(specs: impl IntoIterator<Item = String>) -> u64 {
    let mut checksum = Checksum::new();
    for spec in specs {
        let code: Code = spec.parse().unwrap();
        checksum.add_matrix(&code);
        checksum.add_encoder(&code);
    }
    checksum.value()
}

fn checksum_of(spec: &str) -> u64 {
    checksum_of_all([spec.to_string()])
}

/// One checksum for a set of NR lifting sizes: the spec's, and its doubles up to 384.
fn checksum_of_lifting_set(spec: &str) -> u64 {
    let (base_graph, least) = spec.split_once(",z=").unwrap();
    let doubles = std::iter::successors(least.parse().ok(), |z: &usize| Some(2 * z));
    checksum_of_all(doubles.take_while(|&z| z <= 384).map(|z| format!("{base_graph},z={z}")))
}

#[test]
fn dvbs2_normal_frames() {
    let pinned = [
        ("dvbs2:n=64800,rate=1/4", 0x7467571b224539a1),
        ("dvbs2:n=64800,rate=1/3", 0x79885e2b813660c4),
        ("dvbs2:n=64800,rate=2/5", 0xd45c14a42ffec20e),
        ("dvbs2:n=64800,rate=1/2", 0x946d98fe655ae71a),
        ("dvbs2:n=64800,rate=3/5", 0x9d3f156a336aa33b),
        ("dvbs2:n=64800,rate=2/3", 0x608e6ba9436fbb28),
        ("dvbs2:n=64800,rate=3/4", 0xe80b7f172ef163c5),
        ("dvbs2:n=64800,rate=4/5", 0xb291f68387c16c12),
        ("dvbs2:n=64800,rate=5/6", 0x926e95640d7a09db),
        ("dvbs2:n=64800,rate=8/9", 0xf7357471824b5047),
        ("dvbs2:n=64800,rate=9/10", 0x1e27cc0bff06c1c9),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn dvbs2_short_frames() {
    let pinned = [
        ("dvbs2:n=16200,rate=1/4", 0xb0ff7edcecb149e4),
        ("dvbs2:n=16200,rate=1/3", 0xea2c9e6e5fc5f37a),
        ("dvbs2:n=16200,rate=2/5", 0x5ae349193a0a40e8),
        ("dvbs2:n=16200,rate=1/2", 0x5ac59dc4d13e2d45),
        ("dvbs2:n=16200,rate=3/5", 0x32bf963643ae01dd),
        ("dvbs2:n=16200,rate=2/3", 0xcb0f6485f03d29bf),
        ("dvbs2:n=16200,rate=3/4", 0xb192e27d171a919b),
        ("dvbs2:n=16200,rate=4/5", 0xbbced5b32bc82b23),
        ("dvbs2:n=16200,rate=5/6", 0xc16aedb367613648),
        ("dvbs2:n=16200,rate=8/9", 0x5b3d991139769f0f),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn nr_at_every_lifting_size() {
    let pinned = [
        ("nr:bg=1,z=2", 0x47889bf65834d4c3),
        ("nr:bg=1,z=3", 0xd3fdd14d3c31e3f0),
        ("nr:bg=1,z=5", 0x81ebad7fef59fbb7),
        ("nr:bg=1,z=7", 0x25eb22f8234a7100),
        ("nr:bg=1,z=9", 0xc15cb9431a025135),
        ("nr:bg=1,z=11", 0x57314114aaf3ea06),
        ("nr:bg=1,z=13", 0xfcdcfa1ac876e6c3),
        ("nr:bg=1,z=15", 0x671b7b31e9e39144),
        ("nr:bg=2,z=2", 0x83420b5b32b43e1d),
        ("nr:bg=2,z=3", 0x3ba84f2a4c161863),
        ("nr:bg=2,z=5", 0x804ce350773c38d1),
        ("nr:bg=2,z=7", 0xa2070ca582bafbef),
        ("nr:bg=2,z=9", 0x66ff4f0da3e03b42),
        ("nr:bg=2,z=11", 0x9dbac43131818e8b),
        ("nr:bg=2,z=13", 0xf1e4064daa1c3273),
        ("nr:bg=2,z=15", 0x8ead647782db80a7),
    ];
    assert_pinned(&pinned, checksum_of_lifting_set);
}

#[test]
fn wifi() {
    let pinned = [
        ("wifi:n=648,rate=1/2", 0xa588a6ea3e6d72e9),
        ("wifi:n=648,rate=2/3", 0xc9abb51589d7aecb),
        ("wifi:n=648,rate=3/4", 0x7245b12a375c6843),
        ("wifi:n=648,rate=5/6", 0xa5779a9f3753e845),
        ("wifi:n=1296,rate=1/2", 0x38ac3c40bb0d8edb),
        ("wifi:n=1296,rate=2/3", 0x56ac0d662c216042),
        ("wifi:n=1296,rate=3/4", 0x54f477233b0415a2),
        ("wifi:n=1296,rate=5/6", 0x0d8ea190ae3c0439),
        ("wifi:n=1944,rate=1/2", 0x4fbeb2fc4118ab8f),
        ("wifi:n=1944,rate=2/3", 0x94d952456b5fd715),
        ("wifi:n=1944,rate=3/4", 0xd8f166496ac46561),
        ("wifi:n=1944,rate=5/6", 0xc1260206430763b5),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn ccsds() {
    let pinned = [
        ("ar4ja:k=1024,rate=1/2", 0x299de0d466c9645a),
        ("ar4ja:k=1024,rate=2/3", 0x3a4a4b1175581d52),
        ("ar4ja:k=1024,rate=4/5", 0x17256ec24e586e7d),
        ("ar4ja:k=4096,rate=1/2", 0x4d8657be944a16bd),
        ("ar4ja:k=4096,rate=2/3", 0x788cb65e951c80ed),
        ("ar4ja:k=4096,rate=4/5", 0xd6b8ea13d0741f95),
        ("ar4ja:k=16384,rate=1/2", 0xc52e275fb1c57aed),
        ("ar4ja:k=16384,rate=2/3", 0xd01b2c6772a7d014),
        ("ar4ja:k=16384,rate=4/5", 0xee5e4b8f8def5cde),
        ("ccsds-tc:n=128", 0x64d12bff9346e92b),
        ("ccsds-tc:n=256", 0x9cdad240614ccd9b),
        ("ccsds-tc:n=512", 0x0fd2710378925895),
        ("ccsds-c2", 0xf01b2a19e28657d8),
        ("ccsds-c2:n=8160", 0x6234c5e87023e4cd),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn beidou() {
    let pinned = [
        ("beidou:msg=bcnav1-sf2", 0xa0ecf29ef4f1b4f5),
        ("beidou:msg=bcnav1-sf3", 0xf199dd780bd8b7d6),
        ("beidou:msg=bcnav2", 0x90e9f42e424b2858),
        ("beidou:msg=bcnav3", 0xe2f4d4d810b686a3),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn seeded_constructions() {
    let pinned = [
        ("regular:n=4000,dv=3,dc=6", 0x1233c21b75620770),
        ("regular:n=600,dv=4,dc=8,seed=9", 0x9a37de3a68691890),
        ("gallager:n=100,dv=3,dc=5", 0x69dc691560a4549a),
        ("gallager:n=504,dv=3,dc=6,seed=2,q=4", 0x0ed35ebff8fea73a),
        ("peg:n=96,dv=2,dc=3", 0x7affeb20d868bb8d),
        ("peg:n=48,dv=2,dc=4,seed=3,q=64", 0x310a4fd8e950a950),
        ("field-qc:q=16,rows=4", 0x23a662ac71aab374),
        ("field-qc:q=32,rows=11", 0x2c17e3e94481c617),
        ("field-qc:q=16,rows=3,poly=25", 0xc79d9ed202595409),
    ];
    assert_pinned(&pinned, checksum_of);
}

#[test]
fn default_field_polynomials() {
    let pinned = [
        ("regular:n=60,dv=2,dc=4,q=4", 0x78170c1f357fc8e8),
        ("regular:n=60,dv=2,dc=4,q=8", 0xe4803fdb6b77e09d),
        ("regular:n=60,dv=2,dc=4,q=16", 0xa401784bee06473a),
        ("regular:n=60,dv=2,dc=4,q=32", 0xc93db5fcedb63fc7),
        ("regular:n=60,dv=2,dc=4,q=64", 0x9d7462c5ebe19ab8),
        ("regular:n=60,dv=2,dc=4,q=128", 0x331df92963d939df),
        ("regular:n=60,dv=2,dc=4,q=256", 0x06155de030f027be),
    ];
    assert_pinned(&pinned, checksum_of);
}
