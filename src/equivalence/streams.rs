//! The case for streams of frames behind sync words.

use super::detector_families::ANY;
use super::{Answer, Draw, Outcome, expect_equal, planned};
use crate::channel::ChannelSimulator;
use crate::exchange::Emit;
use crate::modem::Link;
use lanefec_kernels::Backend;
use num_complex::Complex32;

/// A stream gives the same frames however it is cut, in order, and only codewords as ok.
pub(super) fn in_pieces(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let link = draw_link(draw)?;
    let samples = draw_stream(&link, draw)?;
    let channel = draw.pick(&["awgn", "wiener", "wiener:freq=0.1", "rayleigh"]).parse()?;
    let builder = planned::builder(&link, backend)?.channel(channel).iterations(4);
    let mut stream = builder.build_stream(Emit::Codeword)?;
    let mut receive = |longest_piece: usize, mut sizes: Draw| -> Outcome<Vec<_>> {
        let mut rest = &samples[..];
        let mut frames = Vec::new();
        let mut done = false;
        while !done {
            let piece = &rest[..rest.len().min(sizes.size(1..=longest_piece))];
            rest = &rest[stream.push(piece)..];
            done = rest.is_empty() && stream.finish();
            while let Some(frame) = stream.pull() {
                let false_ok = frame.report.ok && !link.code().is_codeword(frame.bits);
                expect_equal("whether a false word is ok", false_ok, false)?;
                frames.push((frame.offset, format!("{:?}", frame.report), frame.bits.to_vec()));
            }
        }
        Ok(frames)
    };
    let whole = receive(1 << 24, draw.random_rest())?;
    let cut = receive(draw.pick(&[1, 17, 600]), draw.random_rest())?;
    let offsets = whole.iter().map(|(offset, ..)| offset);
    expect_equal("whether the offsets rise", offsets.is_sorted_by(|a, b| a < b), true)?;
    expect_equal("the frames of a stream in pieces", &cut, &whole)?;
    Ok(format!("{whole:?}").into_bytes().into())
}

fn draw_link(draw: &mut Draw) -> Outcome<Link> {
    let digits = draw.pick(&[4, 5, 8, 16, 64]);
    let sync_word: String = (0..digits).map(|_| format!("{:x}", draw.byte() & 15)).collect();
    let code = if draw.flag() { draw.code() } else { "ccsds-tc:n=128".parse()? };
    let link = Link::new(code).with_modulation(draw.pick(ANY)).with_pilots("1:9".parse()?)?;
    // A word that fills too few symbols, or no whole number of them, stays BPSK.
    let (bits, width) = (4 * digits, link.constellation().bits_per_symbol());
    let is_mapped = draw.flag() && bits % width == 0 && bits / width >= 8;
    let modulation = if is_mapped { "link" } else { "bpsk" };
    Ok(link.with_sync(format!("{sync_word}:modulation={modulation}").parse()?)?)
}

/// Bursts of frames at any gain, some cut short, with rubbish between them.
fn draw_stream(link: &Link, draw: &mut Draw) -> Outcome<Vec<Complex32>> {
    let mut samples = Vec::new();
    for _ in 0..draw.size(0..=6) {
        let frames = draw.pick(&[1, 2, 9]);
        let mut burst = link.transmit(&draw.bits(frames * link.info_bits()))?;
        let esn0_db = draw.int(-3..=30).into();
        ChannelSimulator::new(&"wiener:deg=2".parse()?, esn0_db, draw.u32().into())?
            .apply(&mut burst);
        let gain = 10f32.powi(draw.pick(&[0, 0, 0, 5, -25, 25]));
        let lost = draw.pick(&[0, 0, 1, burst.len() / 2]);
        samples.extend(burst[..burst.len() - lost].iter().map(|sample| sample * gain));
        let rubbish = draw.pick(&[0, 0, 1, 90]);
        samples.extend(draw.hostile_samples(rubbish));
    }
    Ok(samples)
}
