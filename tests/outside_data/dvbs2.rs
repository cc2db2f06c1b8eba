//! The example's DVB-S2 link against a transmitter that is not ours.
//!
//! `LANEFEC_DVBS2_TRANSMITTER` is its command. Given the arguments below, it writes the symbols to
//! `NAME.cf32`, and the transport stream that they carry to `NAME.ts`.

#[path = "../../examples/dvbs2/frame.rs"]
mod frame;

use crate::common::gaussian;
use lanefec::{Channel, ChannelSimulator, Complex32, Link, Receiver};
use std::f32::consts::TAU;
use std::process::Command;

const FRAMES: usize = 40;
const BBHEADER_BYTES: usize = 10;
const PACKET_BYTES: usize = 188;

struct Transmission {
    link: Link,
    symbols: Vec<Complex32>,
    packets: Vec<u8>,
}

fn transmit(gold: usize) -> Transmission {
    let command =
        std::env::var("LANEFEC_DVBS2_TRANSMITTER").expect("LANEFEC_DVBS2_TRANSMITTER is not set");
    let folder = tempfile::tempdir().unwrap();
    let arguments = format!(
        "--modcod 8psk3/5 --frame short --pilots on --sps 1 --gold {gold} --frames {FRAMES} -o sent"
    );
    let mut shell = Command::new("sh");
    let status =
        shell.arg("-c").arg(format!("{command} {arguments}")).current_dir(&folder).status();
    assert!(status.unwrap().success(), "{command} failed");
    let read = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    let parts: Vec<f32> =
        read("sent.cf32").as_chunks().0.iter().map(|&part| f32::from_le_bytes(part)).collect();
    let symbols = parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect();
    Transmission { link: frame::link(gold).unwrap(), symbols, packets: read("sent.ts") }
}

impl Transmission {
    /// The frames that are ok. Each of those must hold its part of the transport stream.
    fn receive(&self, samples: &[Complex32], channel: &str) -> usize {
        let receiver = Receiver::builder(&self.link).channel(channel.parse().unwrap());
        let decoded = receiver.build().unwrap().decode(samples).unwrap();
        let frames = decoded.bits().chunks(self.link.info_bits()).zip(decoded.reports());
        let good = frames.enumerate().filter(|(_, (_, report))| report.ok);
        good.inspect(|(index, (info, _))| self.check(*index, &frame::bbframe(info))).count()
    }

    fn check(&self, index: usize, bbframe: &[u8]) {
        let field = &bbframe[BBHEADER_BYTES..];
        let first = index * field.len();
        let sent = (first..).zip(self.packets.iter().skip(first));
        // A CRC stands in for each packet's sync byte.
        let mut bytes = sent.zip(field).filter(|((at, _), _)| at % PACKET_BYTES != 0).peekable();
        assert!(bytes.peek().is_some());
        assert!(bytes.all(|((_, sent), received)| sent == received), "frame {index} is wrong");
    }
}

#[test]
#[ignore = "needs the outside transmitter"]
fn the_link_sends_what_the_outside_transmitter_does() {
    for gold in [0, 12345] {
        let sent = transmit(gold);
        assert_eq!(sent.receive(&sent.symbols, "awgn"), FRAMES);
        let decoded = Receiver::builder(&sent.link).build().unwrap().decode(&sent.symbols).unwrap();
        let ours = sent.link.transmit(decoded.bits()).unwrap();
        let error = ours.iter().zip(&sent.symbols).map(|(a, b)| (a - b).norm()).fold(0., f32::max);
        assert!(ours.len() == sent.symbols.len() && error < 1e-5, "off by {error}");
    }
}

/// The standard's threshold is 5.5 dB. The receiver is told the kind of channel, and neither the level, the noise nor the phase.
#[test]
#[ignore = "needs the outside transmitter"]
fn its_frames_decode_from_the_threshold_to_20_db_above() {
    let sent = transmit(0);
    for channel in ["awgn", "phase", "wiener:deg=0.3"] {
        for esn0_db in [5.8, 7., 10., 15., 20., 26.] {
            let mut samples = sent.symbols.clone();
            ChannelSimulator::new(&channel.parse().unwrap(), esn0_db, 1)
                .unwrap()
                .apply(&mut samples);
            samples.iter_mut().for_each(|sample| *sample *= 0.037);
            let least = if esn0_db < 7. { FRAMES * 9 / 10 } else { FRAMES };
            let received = sent.receive(&samples, channel);
            assert!(received >= least, "{received} frames on {channel} at {esn0_db} dB");
        }
    }
}

/// A carrier that owes nothing to our simulator: an offset, and a walk of so many degrees rms a symbol.
fn detune(samples: &mut [Complex32], degrees: f32, frequency: f32) {
    let mut phase = 1f32;
    for (step, sample) in gaussian(samples.len(), 5).into_iter().zip(samples) {
        phase = (phase + TAU * frequency + step * degrees.to_radians()) % TAU;
        *sample *= Complex32::cis(phase) * 0.037;
    }
}

/// The header and three blocks of pilots are all that is known, and the receiver is told only `wiener`.
#[test]
#[ignore = "needs the outside transmitter"]
fn its_frames_decode_through_phase_noise_and_an_offset() {
    let sent = transmit(0);
    for (degrees, frequency, threshold) in
        [(0., 0.001, 5.9), (1., -0.0007, 6.1), (0.5, 0.0003, 5.9)]
    {
        for above in [0., 2., 5., 10., 20.] {
            let mut samples = sent.symbols.clone();
            let mut noise =
                ChannelSimulator::new(&Channel::default(), threshold + above, 1).unwrap();
            noise.apply(&mut samples);
            detune(&mut samples, degrees, frequency);
            let least = if above < 2. { FRAMES * 9 / 10 } else { FRAMES };
            let received = sent.receive(&samples, "wiener");
            assert!(received >= least, "{received} frames at {degrees} degrees, {above} dB above");
        }
    }
}
