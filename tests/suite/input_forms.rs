//! Integer samples in, and packed bits out.

use crate::common::{SHORT_CODE, link, piloted, random_bits, received, refusal};
use lanefec::{
    ChannelSimulator, Complex32, Emit, EndlessEncoder, Input, Isa, Link, Output, Receiver, Report,
    StreamReceiver, Waveform,
};
use num_complex::Complex;
use std::ops::Range;

/// Samples as a radio would give them, at a level at which some saturate.
enum Integers {
    I16(Vec<Complex<i16>>),
    I8(Vec<[i8; 2]>),
    U8(Vec<[u8; 2]>),
}

impl Integers {
    fn all(samples: &[Complex32]) -> [Self; 3] {
        let parts = || samples.iter().map(|sample| [sample.re, sample.im]);
        [
            Self::I16(
                parts().map(|x| Complex::new((x[0] * 1e4) as i16, (x[1] * 1e4) as i16)).collect(),
            ),
            Self::I8(parts().map(|pair| pair.map(|x| (x * 40.).round() as i8)).collect()),
            Self::U8(parts().map(|pair| pair.map(|x| (x * 40. + 128.) as u8)).collect()),
        ]
    }

    fn input(&self, range: Range<usize>) -> Input<'_> {
        match self {
            Self::I16(values) => values[range].into(),
            Self::I8(values) => values[range].into(),
            Self::U8(values) => values[range].into(),
        }
    }

    /// What the manual says that they stand for.
    fn floats(&self) -> Vec<Complex32> {
        let sample = |[re, im]: [f32; 2]| Complex32::new(re, im);
        match self {
            Self::I16(values) => {
                values.iter().map(|x| sample([x.re, x.im].map(f32::from)) / 4096.).collect()
            }
            Self::I8(values) => values.iter().map(|x| sample(x.map(f32::from)) / 32.).collect(),
            Self::U8(values) => {
                values.iter().map(|x| sample(x.map(|x| f32::from(x) - 127.5)) / 32.).collect()
            }
        }
    }
}

fn marked(link: Link) -> Link {
    link.with_sync("034776C7272895B0".parse().unwrap()).unwrap()
}

/// Each frame's offset, report and bits, from pieces of several sizes.
fn frames<'a>(
    mut stream: StreamReceiver,
    len: usize,
    input: impl Fn(Range<usize>) -> Input<'a>,
) -> Vec<(u64, Report, Vec<u8>)> {
    let (mut found, mut taken) = (Vec::new(), 0);
    for size in [1, 20_000, 13, 700].into_iter().cycle() {
        taken += stream.push_input(input(taken..len.min(taken + size)));
        let done = taken == len && stream.finish();
        while let Some(frame) = stream.pull() {
            found.push((frame.offset, frame.report, frame.bits.to_vec()));
        }
        if done {
            break;
        }
    }
    found
}

#[test]
fn integer_samples_decode_exactly_as_their_floats_do_and_allocate_nothing() {
    for (link, channel, ebn0_db) in [
        (piloted(SHORT_CODE, "bpsk"), "wiener:deg=4", 3.),
        (marked(link("wifi:n=648,rate=1/2").with_modulation("qpsk".parse().unwrap())), "awgn", 2.),
        (link("conv:polys=171/133,k=101"), "awgn", 2.),
    ] {
        let (info, samples) = received(&link, channel, ebn0_db, 70);
        for (integers, isa) in Integers::all(&samples)
            .iter()
            .flat_map(|all| Isa::available().into_iter().map(move |isa| (all, isa)))
        {
            let builder = Receiver::builder(&link).channel(channel.parse().unwrap()).isa(isa);
            let mut receiver = builder.build().unwrap();
            let (mut bits, mut reports) = (vec![0; info.len()], [Report::default(); 70]);
            let input = integers.input(0..samples.len());
            let decode =
                || receiver.decode_into(input, Output::Info(&mut bits), &mut reports).unwrap();
            assert_eq!(allocation_counter::measure(decode).count_total, 0);
            let want = receiver.decode(&integers.floats()).unwrap();
            assert!(want.bits() == bits && want.reports() == reports, "{link:?} {isa}");
            assert!(reports.iter().filter(|report| report.ok).count() > 35, "{link:?}");
            assert!(refusal(receiver.decode(integers.input(0..7))).contains("7 samples"));
        }
    }
}

#[test]
fn streams_take_integer_samples_with_and_without_a_front_end() {
    let link = marked(piloted(SHORT_CODE, "bpsk"));
    let symbols = received(&link, "wiener:deg=2", 8., 300).1;
    let held: Vec<Complex32> = symbols[..20_000].iter().flat_map(|&symbol| [symbol; 4]).collect();
    for (samples, has_front_end, least) in [(&symbols, false, 300), (&held, true, 20)] {
        let stream = |threads| {
            let builder =
                Receiver::builder(&link).channel("wiener".parse().unwrap()).threads(threads);
            let stream = builder.build_stream(Emit::Info).unwrap();
            match has_front_end {
                true => {
                    stream.with_front_end(builder.build_front_end(Waveform::new(4., 1.)).unwrap())
                }
                false => stream,
            }
        };
        for integers in Integers::all(samples) {
            let (floats, len) = (integers.floats(), samples.len());
            let got = frames(stream(2), len, |range| integers.input(range));
            assert!(got == frames(stream(1), len, |range| floats[range].into()));
            assert!(got.iter().filter(|frame| frame.1.ok).count() >= least);
        }
    }
}

#[test]
fn an_endless_code_takes_integer_samples() {
    let (link, message) = (link("conv:polys=171/133"), random_bits(12_000, 3));
    let mut samples = EndlessEncoder::new(&link).unwrap().transmit(&message).unwrap();
    ChannelSimulator::new(&Default::default(), 5., 1).unwrap().apply(&mut samples);
    let mut receiver = Receiver::builder(&link).build_endless().unwrap();
    let mut decode = |input: Input| [receiver.push(input).clone(), receiver.finish().clone()];
    for integers in Integers::all(&samples) {
        let got = decode(integers.input(0..samples.len()));
        assert!(got == decode((&integers.floats()).into()));
        assert_eq!([got[0].bits(), got[1].bits()].concat(), message);
    }
}

#[test]
fn packed_outputs_hold_the_same_bits_with_each_frame_on_a_new_byte() {
    let with_crc = link(SHORT_CODE).with_crc("crc16".parse().unwrap()).unwrap();
    for link in [with_crc, link("wifi:n=648,rate=1/2"), link("conv:polys=171/133,k=101")] {
        let samples = received(&link, "awgn", 1.5, 70).1;
        for (isa, threads) in Isa::available().into_iter().zip([2, 1, 1]) {
            let mut receiver = Receiver::builder(&link).isa(isa).threads(threads).build().unwrap();
            check_packed(
                &mut receiver,
                &samples,
                Emit::Info,
                |out| Output::Info(out),
                |out| Output::PackedInfo(out),
            );
            check_packed(
                &mut receiver,
                &samples,
                Emit::Codeword,
                |out| Output::Codeword(out),
                |out| Output::PackedCodeword(out),
            );
        }
    }
}

fn check_packed(
    receiver: &mut Receiver,
    samples: &[Complex32],
    emit: Emit,
    plain: fn(&mut [u8]) -> Output,
    packed: fn(&mut [u8]) -> Output,
) {
    let len = emit.frame_len(receiver.link());
    let (mut bits, mut bytes) = (vec![0; 70 * len], vec![0xff; 70 * len.div_ceil(8)]);
    let [mut want, mut got] = [[Report::default(); 70]; 2];
    receiver.decode_into(samples, plain(&mut bits), &mut want).unwrap();
    let is_alone = receiver.threads() == 1;
    let decode = || receiver.decode_into(samples, packed(&mut bytes), &mut got).unwrap();
    assert!(allocation_counter::measure(decode).count_total == 0 || !is_alone);
    let byte =
        |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(bit, place)| bit << place).sum::<u8>();
    assert_eq!(
        bytes,
        bits.chunks(len).flat_map(|frame| frame.chunks(8).map(byte)).collect::<Vec<_>>()
    );
    assert_eq!(got, want);
    let refused = refusal(receiver.decode_into(samples, packed(&mut bits), &mut got));
    assert!(refused.contains(&format!("an output of {} values", bytes.len())), "{refused}");
}
