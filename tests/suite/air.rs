//! A radio path for the tests of the front end and of CCSDS.

use crate::common::{gaussian, random_bytes};
use lanefec::internal::{Ccsds, Keying, Reception, Shaper};
use lanefec::{Complex32, Report, StreamReceiver, Waveform};
use std::f64::consts::TAU;

/// Frequencies are in cycles a symbol, and the symbol rate is 1.
#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub rate: f64,
    pub esn0_db: f32,
    pub rolloff: f64,
    /// What the receiver is told, and by how much the carrier is off and drifts a symbol.
    pub carrier: f64,
    pub offset: f64,
    pub drift: f64,
    /// The share by which the symbols are too fast.
    pub clock: f64,
    pub dc: f32,
    pub mirrored: bool,
    pub real: bool,
    pub seed: u64,
}

pub const AIR: Air = Air {
    rate: 2.4,
    esn0_db: 10.,
    rolloff: 0.35,
    carrier: 0.,
    offset: 0.11,
    drift: 0.,
    clock: 0.002,
    dc: 0.,
    mirrored: false,
    real: false,
    seed: 1,
};

/// The audio of an FM receiver.
pub const FM: Air = Air { real: true, offset: 0., rate: 5., ..AIR };

impl Air {
    /// The samples before the first symbol.
    pub fn lead(&self) -> f64 {
        (4. / self.rolloff).ceil() * self.rate / (1. + self.clock)
    }

    /// Pulses on the carrier, with no noise.
    pub fn shape(&self, symbols: &[Complex32], staggered: bool) -> Vec<Complex32> {
        let rate = self.rate / (1. + self.clock);
        let mut shaper = Shaper::new(rate, self.rolloff, 0., staggered).unwrap();
        let mut samples = Vec::new();
        shaper.push(symbols, &mut samples);
        shaper.finish(&mut samples);
        if self.real && self.carrier == 0. {
            return samples;
        }
        for (n, sample) in samples.iter_mut().enumerate() {
            let time = n as f64 / self.rate;
            let cycles = (self.carrier + self.offset + self.drift * time / 2.) * time;
            let sent = if self.mirrored { sample.conj() } else { *sample };
            *sample = sent * Complex32::cis((TAU * cycles.fract()) as f32 + self.seed as f32);
        }
        samples
    }

    /// Adds the noise and the DC offset.
    pub fn impair(&self, samples: &[Complex32]) -> Vec<Complex32> {
        let sigma = (self.rate as f32 / 2. * 10f32.powf(-self.esn0_db / 10.)).sqrt();
        let noise = gaussian(2 * samples.len(), self.seed);
        let noisy = samples.iter().zip(noise.chunks(2));
        let noisy = noisy
            .map(|(sample, noise)| sample + Complex32::new(noise[0], noise[1]) * sigma + self.dc);
        noisy.map(|sample| if self.real { sample.re.into() } else { sample }).collect()
    }

    pub fn waveform(&self) -> Waveform {
        Waveform::new(self.rate, 1.).carrier(self.carrier).rolloff(self.rolloff).real(self.real)
    }

    pub fn send(&self, link: &Ccsds, bits: &[u8]) -> Vec<Complex32> {
        self.shape(&symbols(link, bits), link.keying() == Keying::Oqpsk)
    }

    pub fn receiver(&self, link: &Ccsds) -> StreamReceiver {
        let builder = link.builder().unwrap();
        let front_end = link.front_end(&builder, self.waveform()).unwrap();
        link.receiver(&builder, Reception::Samples(front_end.into())).unwrap()
    }

    /// The frames that come through, of so many back to back.
    pub fn delivers(&self, link: &Ccsds, count: usize) -> usize {
        let sent = frames(link, count, self.seed);
        let samples = self.impair(&self.send(link, &code_bits(link, &sent)));
        right(&receive(link, &mut self.receiver(link), &samples), &sent)
    }
}

pub fn ccsds(keys: &str) -> Ccsds {
    format!("ccsds:{keys}").parse().unwrap()
}

/// Random frames, with any CRC that the link has.
pub fn frames(link: &Ccsds, count: usize, seed: u64) -> Vec<Vec<u8>> {
    let bytes = random_bytes(count * link.frame_len(), seed);
    bytes.chunks(link.frame_len()).map(|frame| sealed(link, frame.to_vec())).collect()
}

pub fn sealed(link: &Ccsds, mut frame: Vec<u8>) -> Vec<u8> {
    if link.has_crc() {
        frame.truncate(frame.len() - 2);
        let shift = |crc: u16, _| crc << 1 ^ (0x1021 * (crc >> 15));
        let crc =
            frame.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift));
        frame.extend(crc.to_be_bytes());
    }
    frame
}

/// One transmission.
pub fn code_bits(link: &Ccsds, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut transmitter = link.transmitter().unwrap();
    let bits: Vec<u8> =
        frames.iter().flat_map(|frame| transmitter.encode(frame).unwrap()).collect();
    [bits, transmitter.finish()].concat()
}

pub fn symbols(link: &Ccsds, bits: &[u8]) -> Vec<Complex32> {
    let sign = |bit: &u8| 1. - 2. * f32::from(*bit);
    if matches!(link.keying(), Keying::Bpsk | Keying::Nrz) {
        return bits.iter().map(|bit| sign(bit).into()).collect();
    }
    let point = |pair: &[u8]| Complex32::new(sign(&pair[0]), pair.get(1).map_or(1., sign));
    bits.chunks(2).map(|pair| point(pair) / 2f32.sqrt()).collect()
}

#[derive(Debug, PartialEq)]
pub struct Received {
    pub offset: u64,
    pub report: Report,
    pub bytes: Vec<u8>,
}

pub fn receive(
    link: &Ccsds,
    stream: &mut StreamReceiver,
    mut samples: &[Complex32],
) -> Vec<Received> {
    let mut frames = Vec::new();
    loop {
        samples = &samples[stream.push(samples)..];
        let done = samples.is_empty() && stream.finish();
        while let Some(frame) = stream.pull() {
            frames.push(Received {
                offset: frame.offset,
                report: frame.report,
                bytes: link.bytes_of(&frame),
            });
        }
        if done {
            return frames;
        }
    }
}

/// The frames that are ok. All of those must have been sent.
pub fn right(received: &[Received], sent: &[Vec<u8>]) -> usize {
    let ok = || received.iter().filter(|frame| frame.report.ok);
    assert!(ok().all(|frame| sent.contains(&frame.bytes)), "a wrong frame is ok");
    ok().count()
}
