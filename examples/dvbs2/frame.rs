//! The physical-layer frame of DVB-S2 (ETSI EN 302 307-1) for 8PSK at rate 3/5, as a [`Link`].

use lanefec::{Code, Complex32, Link, Modulation, Pilots, Result};
use std::f32::consts::FRAC_1_SQRT_2;

/// The bits of a short frame's BBFRAME. The BCH code's parity follows them.
pub const BBFRAME_BITS: usize = 9552;

const HEADER_SYMBOLS: usize = 90;
const PILOT: Complex32 = Complex32::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2);
/// MODCOD 12, a short frame, with pilots.
const PLS: u32 = 12 << 2 | 0b11;

/// A short frame with its header, pilots, bit interleaver and scrambler. `gold` is the number of the
/// scrambling code, which is usually 0.
pub fn link(gold: usize) -> Result<Link> {
    let code: Code = "dvbs2:n=16200,rate=3/5,interleave=2/1/0".parse()?;
    // A block of 36 pilots follows each 1440 of the 5400 data symbols.
    let blocks = (0..3).map(|block| HEADER_SYMBOLS + 1440 + block * 1476);
    let pilots = blocks.flat_map(|start| (start..start + 36).map(|at| (at, PILOT)));
    let known = Pilots::known(header(PLS).enumerate().chain(pilots))?;
    let link = Link::new(code).with_modulation(Modulation::Psk8).with_pilots(known)?;
    let scrambler = pl_scrambler(gold, link.symbols_per_frame() - HEADER_SYMBOLS);
    link.with_rotations(&[vec![Complex32::ONE; HEADER_SYMBOLS], scrambler].concat())
}

/// The start-of-frame word and the PLS code, in π/2-BPSK.
fn header(pls: u32) -> impl Iterator<Item = Complex32> {
    const START_OF_FRAME: u32 = 0x18D_2E82;
    const GENERATOR: [u32; 6] =
        [0x5555_5555, 0x3333_3333, 0x0F0F_0F0F, 0x00FF_00FF, 0x0000_FFFF, 0xFFFF_FFFF];
    const MASK: u64 = 0x719D_83C9_5342_2DFA;
    let rows = (0..6).filter(|row| pls >> (6 - row) & 1 == 1);
    let word = rows.fold(0, |word, row| word ^ GENERATOR[row]);
    // Each bit of the Reed-Muller word is sent twice; the second time inverted if there are pilots.
    let pls_bit = move |k: u32| (word >> (31 - k / 2) ^ pls & k ^ (MASK >> (63 - k)) as u32) & 1;
    let bits = (0..26).rev().map(|shift| START_OF_FRAME >> shift & 1).chain((0..64).map(pls_bit));
    let axes = [PILOT, PILOT * Complex32::I].into_iter().cycle();
    bits.zip(axes).map(|(bit, axis)| if bit == 0 { axis } else { -axis })
}

/// The rotation of each symbol after the header: a multiple of 90 degrees, from a Gold sequence.
fn pl_scrambler(gold: usize, symbols: usize) -> Vec<Complex32> {
    const PERIOD: usize = (1 << 18) - 1;
    let mut x = vec![0; PERIOD];
    x[0] = 1;
    let mut y = vec![1; PERIOD];
    for i in 0..PERIOD - 18 {
        x[i + 18] = x[i + 7] ^ x[i];
        y[i + 18] = y[i + 10] ^ y[i + 7] ^ y[i + 5] ^ y[i];
    }
    let z = |i: usize| x[(i + gold) % PERIOD] ^ y[i % PERIOD];
    (0..symbols).map(|i| Complex32::I.powi(2 * z(i + (1 << 17)) + z(i))).collect()
}

/// The bytes of the BBFRAME in a frame's decoded information, with the baseband scrambler undone.
pub fn bbframe(info: &[u8]) -> Vec<u8> {
    let mut register: u16 = 0b000_0000_1010_1001;
    let mut descramble = |bit: u8| {
        let next = (register >> 13 ^ register >> 14) & 1;
        register = register << 1 | next;
        bit ^ next as u8
    };
    let bytes = info[..BBFRAME_BITS].chunks(8);
    bytes.map(|bits| bits.iter().fold(0, |byte, &bit| byte << 1 | descramble(bit))).collect()
}
