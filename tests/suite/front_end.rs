//! The front end, by the frames that come through it.

use crate::air::{AIR, Air, FM, ccsds, code_bits, frames, receive, right, sealed, symbols};
use crate::common::{bits_of_ok_frames, gaussian, link, random_bits, refusal, uniform};
use lanefec::internal::{Reception, watch_front_end};
use lanefec::{Complex32, Emit, Receiver, Waveform};
use std::sync::{Arc, Mutex};

#[test]
fn any_rate_carrier_and_clock_within_the_limits_is_received() {
    let link = ccsds("frame=40");
    for air in [
        Air { rate: 1.5, offset: 0.24, clock: -0.01, ..AIR },
        Air { rate: 2., offset: -0.25, clock: 0.01, rolloff: 0.2, ..AIR },
        Air { rate: 7.9, carrier: -2.6, rolloff: 1., dc: 5., ..AIR },
        Air { rate: 41.7, carrier: 13., dc: 30., ..AIR },
        Air { rate: 1001.3, carrier: -0.2, ..AIR },
        Air { rate: 5., carrier: 1.25, offset: -0.2, real: true, dc: 2., ..AIR },
        Air { rate: 40., carrier: 1.25, real: true, ..AIR },
        Air { dc: 1.5, clock: 0.01, ..FM },
    ] {
        assert_eq!(Air { esn0_db: 4., ..air }.delivers(&link, 2), 2, "{air:?}");
    }
}

#[test]
fn every_modulation_is_received_from_its_threshold_to_far_above_it() {
    for (modulation, threshold) in [("bpsk", -0.5), ("qpsk", 2.8), ("oqpsk", 2.8), ("nrz", -0.5)] {
        let link = ccsds(&format!("frame=223,modulation={modulation}"));
        for (seed, above) in [(1, 0.), (2, 6.), (3, 20.), (4, 50.)] {
            let base = if modulation == "nrz" {
                FM
            } else {
                Air { offset: 0.5 - 0.16 * (seed + 1) as f64, ..AIR }
            };
            let air = Air { esn0_db: threshold + above, mirrored: seed % 2 == 0, seed, ..base };
            assert_eq!(air.delivers(&link, 4), 4, "{modulation} {air:?}");
        }
    }
}

#[test]
fn doppler_is_followed_far_beyond_the_first_search() {
    // At 9600 baud the first is 370 Hz a second, and goes on for 1.5 times the symbol rate.
    for (keys, esn0_db, drift, count) in
        [("frame=223", 1., 4e-6, 90), ("frame=223,modulation=qpsk", 7., -1e-6, 40)]
    {
        let air = Air { rate: 9., esn0_db, drift, ..AIR };
        assert_eq!(air.delivers(&ccsds(keys), count), count, "{keys}");
    }
}

#[test]
fn a_burst_with_no_preamble_loses_no_frame_and_is_placed_in_the_input() {
    for (keys, base, esn0_db) in [
        ("frame=40", AIR, 4.),
        ("frame=40", AIR, 30.),
        ("frame=100,modulation=qpsk", AIR, 9.),
        ("frame=100,modulation=oqpsk", AIR, 12.),
        ("frame=40,modulation=nrz", FM, 5.),
        ("frame=223,turbo=1/2,crc=on", AIR, 0.),
    ] {
        let link = ccsds(keys);
        let (sent, chance) = (frames(&link, 8, 2), uniform(24, 3));
        let (mut samples, mut starts) = (Vec::new(), Vec::new());
        for (seed, (frame, chance)) in (0..).zip(sent.iter().zip(chance.chunks(3))) {
            let offset = if base.real { 0. } else { 0.4 * f64::from(chance[0]) - 0.2 };
            let air = Air { offset, seed, ..base };
            samples.resize(
                samples.len() + (air.rate as f32 * (1500. + 3000. * chance[1])) as usize,
                Complex32::ZERO,
            );
            starts.push(samples.len() as f64 + air.lead());
            let gain = 1. + 2. * chance[2];
            let burst = air.send(&link, &code_bits(&link, std::slice::from_ref(frame)));
            samples.extend(burst.iter().map(|sample| sample * gain));
        }
        let air = Air { esn0_db, ..base };
        let received = receive(&link, &mut air.receiver(&link), &air.impair(&samples));
        assert_eq!(right(&received, &sent), sent.len(), "{keys} at {esn0_db} dB");
        for (frame, start) in received.iter().zip(starts) {
            assert!(
                (frame.offset as f64 - start).abs() < 1.5,
                "{keys}: {} for {start}",
                frame.offset
            );
        }
    }
}

/// Against the same symbols and a known timing, the loss is in the signal-to-noise ratio alone.
#[test]
fn the_loss_against_ideal_timing_is_under_a_tenth_of_a_db() {
    for (keys, esn0_db) in
        [("frame=223,turbo=1/6", -7.), ("frame=223", -1.), ("frame=223,conv=off", 12.)]
    {
        let link = ccsds(keys);
        let sent = symbols(&link, &random_bits(200_000, 1));
        let air = Air { esn0_db, offset: 0.2, clock: -0.009, ..AIR };
        let (builder, seen) = (link.builder().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let mut front_end = link.front_end(&builder, air.waveform()).unwrap();
        let kept = seen.clone();
        watch_front_end(&mut front_end, move |probe| {
            kept.lock().unwrap().extend_from_slice(probe.symbols)
        });
        let mut stream = link.receiver(&builder, Reception::Samples(front_end.into())).unwrap();
        receive(&link, &mut stream, &air.impair(&air.shape(&sent, false)));
        let seen = &seen.lock().unwrap()[12..][..sent.len()];
        // One slip of the timing or of the phase would take most of the mean away.
        let sum: Complex32 = seen.iter().zip(&sent).map(|(seen, sent)| seen * sent).sum();
        let back = sum.conj() / sum.norm();
        let aligned =
            || seen.iter().zip(&sent).map(|(seen, sent)| f64::from((seen * sent * back).re));
        let mean = aligned().sum::<f64>() / sent.len() as f64;
        let variance =
            aligned().map(|value| (value - mean).powi(2)).sum::<f64>() / sent.len() as f64;
        let loss =
            f64::from(esn0_db) - 10. * (mean * mean / (2. * variance) / (1. - air.clock)).log10();
        assert!(loss < 0.1, "{loss} dB at {esn0_db} dB");
    }
}

/// With no randomiser, the CRC gives the check bytes some transitions, and the timing rests on those. It may
/// still slip once between them.
#[test]
fn constant_frames_come_through_even_with_no_randomiser_and_no_offset() {
    for (keys, base, esn0_db) in [
        ("frame=100", AIR, 2.),
        ("frame=100,randomiser=off,crc=on", Air { offset: 0., ..AIR }, 25.),
        ("frame=100,randomiser=off,conv=ccsds-uninverted,crc=on", Air { offset: 0., ..AIR }, 25.),
        ("frame=100,randomiser=off,conv=off,modulation=nrz,crc=on", FM, 14.),
        ("frame=100,modulation=qpsk,differential=on", AIR, 25.),
    ] {
        let (link, air) = (ccsds(keys), Air { esn0_db, ..base });
        for byte in [0, 0xFF, 0x55] {
            let sent = vec![sealed(&link, vec![byte; 100]); 6];
            let samples = air.impair(&air.send(&link, &code_bits(&link, &sent)));
            let count = right(&receive(&link, &mut air.receiver(&link), &samples), &sent);
            assert!(
                count >= 6 - usize::from(keys.contains("randomiser=off")),
                "{keys} {byte}: {count}"
            );
        }
    }
}

#[test]
fn any_link_with_a_sync_word_takes_a_front_end() {
    for (modulation, esn0_db) in
        [("qpsk", 4.), ("8psk", 9.), ("16qam", 11.), ("16apsk", 12.), ("32apsk", 15.)]
    {
        let link = link("wifi:n=1944,rate=1/2").with_modulation(modulation.parse().unwrap());
        let link = link.with_pilots("1:19".parse().unwrap()).unwrap();
        let link = link.with_sync("034776C7272895B0".parse().unwrap()).unwrap();
        let info = random_bits(12 * link.info_bits(), 1);
        let air = Air { esn0_db, offset: -0.19, dc: 0.5, ..AIR };
        let symbols = link.transmit(&info).unwrap();
        let builder = Receiver::builder(&link).channel("wiener".parse().unwrap());
        let front_end = builder.build_front_end(air.waveform()).unwrap();
        let mut stream = builder.build_stream(Emit::Info).unwrap().with_front_end(front_end);
        let (samples, mut bits) = (air.impair(&air.shape(&symbols, false)), Vec::<u8>::new());
        let mut rest = &samples[..];
        while !rest.is_empty() || !stream.finish() {
            rest = &rest[stream.push(rest)..];
            while let Some(frame) = stream.pull() {
                bits.extend(frame.bits.iter().filter(|_| frame.report.ok));
            }
        }
        while let Some(frame) = stream.pull() {
            bits.extend(frame.bits.iter().filter(|_| frame.report.ok));
        }
        assert!(bits == info, "{modulation}: {} frames", bits.len() / link.info_bits());
        // Without one, the same samples give nothing.
        assert!(bits_of_ok_frames(&link, "wiener", &samples).is_empty());
    }
}

#[test]
fn the_delay_is_bounded_and_nothing_is_allocated() {
    for keys in ["frame=223", "frame=223,modulation=qpsk", "frame=223,modulation=oqpsk"] {
        let (link, air) = (ccsds(keys), Air { rate: 9., esn0_db: 5., ..AIR });
        let mut samples = air.send(&link, &code_bits(&link, &frames(&link, 3, 1)));
        samples.resize(samples.len() + 60_000 * 9, Complex32::ZERO);
        let (samples, mut stream) = (air.impair(&samples), air.receiver(&link));
        let mut pass = || {
            let (mut rest, mut count) = (&samples[..], 0);
            while !rest.is_empty() {
                rest = &rest[stream.push(rest)..];
                while let Some(frame) = stream.pull() {
                    count += usize::from(frame.report.ok);
                }
            }
            assert_eq!(count, 3, "{keys}");
        };
        pass();
        assert_eq!(allocation_counter::measure(pass).count_total, 0, "{keys}");
    }
}

#[test]
fn levels_impulses_and_nans_cost_no_frame() {
    let (link, air) = (ccsds("frame=100"), Air { esn0_db: 5., rate: 9., ..AIR });
    let sent = frames(&link, 5, 1);
    let clean = air.impair(&air.send(&link, &code_bits(&link, &sent)));
    for (gain, odd) in [(1e-12, 0.), (1e12, f32::NAN), (1., f32::INFINITY), (1., 3e3), (1., 1e14)] {
        let mut samples: Vec<_> = clean.iter().map(|sample| sample * gain).collect();
        samples.iter_mut().skip(3000).step_by(7001).for_each(|sample| sample.re = odd);
        assert_eq!(
            right(&receive(&link, &mut air.receiver(&link), &samples), &sent),
            5,
            "{gain} {odd}"
        );
    }
    let noise: Vec<_> = gaussian(5, 1).into_iter().map(Complex32::from).collect();
    assert!(
        [&noise[..], &[]]
            .iter()
            .all(|few| receive(&link, &mut air.receiver(&link), few).is_empty())
    );
}

#[test]
fn a_waveform_that_cannot_be_is_refused() {
    let builder =
        Receiver::builder(&link("ccsds-tc:n=128").with_modulation("qpsk".parse().unwrap()));
    let usual = Waveform::new(48e3, 9600.);
    for (waveform, cause) in [
        (Waveform::new(9600., 9600.), "1.000 samples a symbol"),
        (Waveform::new(1e9, 1.), "takes 1.5 to 100000"),
        (Waveform::new(f64::NAN, 1.), "must be positive"),
        (Waveform::new(-4., -1.), "must be positive"),
        (usual.rolloff(0.), "roll-off"),
        (usual.carrier(437e6), "outside the sampled band"),
        (usual.carrier(f64::NAN), "outside the sampled band"),
        (usual.real(true), "one bit a symbol"),
        (usual.real(true).carrier(1500.), "does not fit"),
    ] {
        let message = refusal(builder.build_front_end(waveform));
        assert!(message.contains(cause), "{message}");
    }
}
