//! The pipeline with a framer that names several links, and with a front end that changes the rate.

use super::framer::{Candidate, Framer};
use super::*;
use crate::random::Random;
use crate::{ChannelSimulator, EndlessEncoder, Modulation, Pilots, Receiver};

/// The symbols of a header, which all have the phase that names the frame's link.
const HEADER: usize = 16;

fn header_symbol(link: usize) -> Complex32 {
    Complex32::I.powi(link as i32)
}

/// Links that differ in their lengths, constellations and lane layouts.
fn links() -> Vec<Link> {
    let specs = [
        ("regular:n=600,dv=3,dc=6", Modulation::Bpsk),
        ("wifi:n=1944,rate=2/3", Modulation::Qpsk),
        ("pccc:k=200,feedback=13,forward=15", Modulation::Psk8),
    ];
    let link = |(index, (code, modulation)): (usize, (&str, Modulation))| {
        let header = Pilots::known((0..HEADER).map(|at| (at, header_symbol(index)))).unwrap();
        Link::new(code.parse().unwrap()).with_modulation(modulation).with_pilots(header).unwrap()
    };
    specs.into_iter().enumerate().map(link).collect()
}

/// Reads each frame's link, and so its length, from its header. Frames follow each other from the start.
struct HeaderFramer {
    links: Vec<Link>,
    next: u64,
}

impl Framer for HeaderFramer {
    fn links(&self) -> &[Link] {
        &self.links
    }

    fn span(&self) -> usize {
        HEADER
    }

    fn next(&mut self, buffer: &SymbolBuffer, _ended: bool) -> Option<Candidate> {
        let offset = self.next;
        if offset + HEADER as u64 > buffer.end() {
            return None;
        }
        let sum: Complex32 = buffer.get(offset, HEADER).iter().sum();
        let fit = |link: usize| (sum * header_symbol(link).conj()).re;
        let link = (0..self.links.len()).max_by(|&a, &b| fit(a).total_cmp(&fit(b)))?;
        let end = offset + self.links[link].symbols_per_frame() as u64;
        (end <= buffer.end()).then(|| {
            self.next = end;
            Candidate { offset, link, sure: true, proves_itself: true, ..Candidate::default() }
        })
    }

    fn earliest(&self) -> u64 {
        self.next
    }

    fn restart(&mut self) {
        self.next = 0;
    }
}

/// Integrate and dump, at three samples a symbol. It gives a symbol only once the next has begun.
#[derive(Default)]
struct IntegrateAndDump {
    sum: Complex32,
    count: usize,
}

const OVERSAMPLING: usize = 3;

impl SymbolSource for IntegrateAndDump {
    fn convert(
        &mut self,
        samples: &[Complex32],
        room: usize,
        symbols: &mut Vec<[f32; 2]>,
    ) -> usize {
        let limit = symbols.len() + room;
        for (taken, sample) in samples.iter().enumerate() {
            if self.count == OVERSAMPLING && !self.drain(limit - symbols.len(), symbols) {
                return taken;
            }
            self.sum += sample;
            self.count += 1;
        }
        samples.len()
    }

    fn drain(&mut self, room: usize, symbols: &mut Vec<[f32; 2]>) -> bool {
        if self.count > 0 && room > 0 {
            symbols.push([self.sum.re, self.sum.im]);
            self.restart();
        }
        self.count == 0
    }

    fn sample_at(&self, symbol: u64) -> u64 {
        symbol * OVERSAMPLING as u64
    }

    fn restart(&mut self) {
        *self = Self::default();
    }
}

#[derive(Debug, PartialEq)]
struct Received {
    offset: u64,
    link: Link,
    bits: Vec<u8>,
}

fn random_bits(random: &mut Random, count: usize) -> Vec<u8> {
    (0..count).map(|_| random.bits() as u8 & 1).collect()
}

fn oversampled(symbols: &[Complex32], esn0_db: f64) -> Vec<Complex32> {
    let mut samples: Vec<_> = symbols.iter().flat_map(|&symbol| [symbol; OVERSAMPLING]).collect();
    ChannelSimulator::new(&"awgn".parse().unwrap(), esn0_db, 1).unwrap().apply(&mut samples);
    samples
}

/// The frames that were ok.
fn receive(stream: &mut StreamReceiver, samples: &[Complex32], piece: usize) -> Vec<Received> {
    let mut frames = Vec::new();
    let mut rest = samples;
    loop {
        rest = &rest[stream.push(&rest[..piece.min(rest.len())])..];
        let done = rest.is_empty() && stream.finish();
        while let Some(Frame { offset, link, report, bits, .. }) = stream.pull() {
            if report.ok {
                frames.push(Received { offset, link: link.clone(), bits: bits.into() });
            }
        }
        if done {
            return frames;
        }
    }
}

#[test]
fn frames_of_several_links_leave_in_order_with_offsets_in_samples() {
    let links = links();
    let mut random = Random::new(1);
    let mut symbols = Vec::new();
    let mut sent = Vec::new();
    // More frames than the queue holds. The last link is so rare that its lanes never fill.
    for frame in 0..1200 {
        let link = &links[if frame % 400 == 7 { 2 } else { random.bits() as usize % 2 }];
        let bits = random_bits(&mut random, link.info_bits());
        let offset = (symbols.len() * OVERSAMPLING) as u64;
        symbols.extend(link.transmit(&bits).unwrap());
        sent.push(Received { offset, link: link.clone(), bits });
    }
    let samples = oversampled(&symbols, 4.);
    for (threads, piece) in [(1, usize::MAX), (1, 997), (2, 50_000)] {
        let settings = Receiver::builder(&links[0]).threads(threads);
        let framer = Box::new(HeaderFramer { links: links.clone(), next: 0 });
        let stage = Framed::new(&settings, framer, Emit::Info, false).unwrap();
        let mut stream = StreamReceiver::new(IntegrateAndDump::default(), stage);
        for _stream in 0..2 {
            assert!(receive(&mut stream, &samples, piece) == sent, "{threads} threads, {piece}");
        }
    }
}

#[test]
fn an_endless_code_takes_the_same_front_end() {
    let link = Link::new("conv:polys=171/133".parse().unwrap());
    let message = random_bits(&mut Random::new(2), 150_000);
    let symbols = EndlessEncoder::new(&link).unwrap().transmit(&message).unwrap();
    let samples = oversampled(&symbols, 3.);
    let block = |(index, bits): (usize, &[u8])| Received {
        offset: (index * 2048 * OVERSAMPLING) as u64,
        link: link.clone(),
        bits: bits.into(),
    };
    let sent: Vec<Received> = message.chunks(1024).enumerate().map(block).collect();
    let stage = Continuous::new(Receiver::builder(&link).build_endless().unwrap());
    let mut stream = StreamReceiver::new(IntegrateAndDump::default(), stage);
    for piece in [usize::MAX, 997] {
        assert!(receive(&mut stream, &samples, piece) == sent, "pieces of {piece}");
    }
}
