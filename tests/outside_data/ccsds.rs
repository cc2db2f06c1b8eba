//! `lanefec receive` and `transmit` on satellites' recordings, and on other encoders' words.

use crate::common::gaussian;
use crate::shell::{Shell, float_bytes};
use crate::{data, hex_bits, table};

struct Pass {
    name: &'static str,
    link: &'static str,
    rates: &'static str,
    /// The noise at which half of the frames must be left, in dB over the recording's own rms.
    level_db: f32,
}

const AUDIO: &str = "--symbol-rate 9600 --carrier 12000";
const PASSES: [Pass; 5] = [
    Pass {
        name: "by701",
        link: "frame=114,differential=on,basis=conventional",
        rates: AUDIO,
        level_db: 1.4,
    },
    Pass {
        name: "lilacsat1",
        link: "frame=116,differential=on,rs=off",
        rates: AUDIO,
        level_db: 4.2,
    },
    Pass {
        name: "trisat",
        link: "frame=223,modulation=nrz,conv=nasa-dsn,crc=on",
        rates: "--symbol-rate 9766",
        level_db: 4.,
    },
    Pass {
        name: "astrocast_9k6",
        link: "frame=1115,modulation=nrz,conv=off,depth=5,crc=on",
        rates: "--symbol-rate 9600",
        level_db: -2.7,
    },
    Pass {
        name: "meteor_small",
        link: "frame=892,modulation=qpsk,conv=ccsds-uninverted,basis=conventional,depth=4",
        rates: "--symbol-rate 72k",
        level_db: 3.,
    },
];

impl Pass {
    fn expected(&self) -> Vec<String> {
        table(&format!("recordings/{}.frames", self.name)).concat()
    }

    fn wav(&self) -> Vec<u8> {
        std::fs::read(data(&format!("recordings/{}.wav", self.name))).unwrap()
    }

    /// The recording with white noise added, at an rms of 4096.
    fn noisy(&self, seed: u64) -> Vec<u8> {
        let mut wav = self.wav();
        let start = wav.windows(4).position(|id| id == b"data").unwrap() + 8;
        let samples = wav[start..].as_chunks_mut::<2>().0;
        let value = |bytes: &[u8; 2]| f32::from(i16::from_le_bytes(*bytes));
        let power = samples.iter().map(|bytes| f64::from(value(bytes)).powi(2)).sum::<f64>()
            / samples.len() as f64;
        let (sigma, noise) = (10f32.powf(self.level_db / 20.), gaussian(samples.len(), seed));
        for (bytes, noise) in samples.iter_mut().zip(noise) {
            let sum = (value(bytes) / power.sqrt() as f32 + sigma * noise) / sigma.hypot(1.);
            *bytes = ((4096. * sum).round() as i16).to_le_bytes();
        }
        wav
    }
}

fn receive(link: &str, rates: &str, wav: &[u8]) -> (Vec<String>, String) {
    let shell = Shell::new();
    shell.write("pass.wav", wav);
    let run = shell.ok(&format!("receive ccsds:{link} pass.wav {rates} --emit hex -o -"));
    (String::from_utf8(run.stdout).unwrap().lines().map(String::from).collect(), run.stderr)
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn every_frame_of_each_recording_is_received_and_no_other() {
    for pass in PASSES {
        assert_eq!(receive(pass.link, pass.rates, &pass.wav()).0, pass.expected(), "{}", pass.name);
        let unknown = if pass.rates == AUDIO {
            "--symbol-rate auto --carrier 12k"
        } else {
            "--symbol-rate auto"
        };
        assert_eq!(
            receive(pass.link, unknown, &pass.wav()).0,
            pass.expected(),
            "{}, auto",
            pass.name
        );
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn a_preamble_is_no_frame_even_without_the_crc() {
    let trisat = &PASSES[2];
    assert_eq!(
        receive(&trisat.link.replace(",crc=on", ""), trisat.rates, &trisat.wav()).0,
        trisat.expected()
    );
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn half_of_the_frames_survive_added_noise() {
    for pass in PASSES {
        let expected = pass.expected();
        let received: Vec<_> =
            (1..=5).flat_map(|seed| receive(pass.link, pass.rates, &pass.noisy(seed)).0).collect();
        let right = received.iter().filter(|frame| expected.contains(frame)).count();
        assert!(2 * right >= 5 * expected.len(), "{}: {right}", pass.name);
        assert!(
            right == received.len() || pass.link.contains("rs=off"),
            "{}: a wrong frame",
            pass.name
        );
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn the_right_conventions_are_named_for_a_recording() {
    for (index, link, named) in [
        (0, "frame=114", "differential=on,basis=conventional"),
        (2, "frame=223,modulation=nrz", "conv=nasa-dsn"),
        (3, "frame=223,modulation=nrz", "frame=1115,modulation=nrz,conv=off,depth=5"),
        (4, "frame=892,depth=4,modulation=qpsk", "basis=conventional"),
    ] {
        let (frames, words) = receive(link, PASSES[index].rates, &PASSES[index].wav());
        assert!(frames.is_empty() && words.contains(named), "{words}");
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn every_outside_word_is_sent_bit_for_bit_and_received() {
    let (shell, rows) = (Shell::new(), table("vectors/ccsds_links.txt"));
    for row in &rows {
        let value = |key: &str| row[1].split(',').find_map(|pair| pair.strip_prefix(key)).unwrap();
        let (keys, esn0_db) = match row[0].as_str() {
            "rs" => (
                format!(
                    "conv=off,randomiser=off,rs={},basis={},depth={}",
                    value("e="),
                    value("basis="),
                    value("depth=")
                ),
                6.5,
            ),
            "turbo" => (format!("randomiser=off,crc=on,turbo={}", value("rate=")), 0.),
            _ => (format!("crc=on,ldpc={}", value("rate=")), 4.),
        };
        let link = format!("ccsds:frame={},{keys}", row[2].len() / 2);
        shell.write("in.hex", &row[2]);
        let sent = shell
            .ok(&format!("transmit {link} in.hex --frames hex -o - --format bits-unpacked"))
            .stdout;
        let marker = match row[0].as_str() {
            "rs" => 32,
            "turbo" => 32 * value("rate=1/").parse::<usize>().unwrap(),
            _ => 0,
        };
        let word = hex_bits(&row[3], sent.len() - marker);
        assert!(
            sent[marker..] == word && 4 * row[3].len() < word.len() + 8,
            "{} {}",
            row[0],
            row[1]
        );
        shell.write(
            "soft.llr",
            float_bytes(crate::common::bpsk_llrs(&sent, |_| esn0_db).into_iter()),
        );
        let received = shell.ok(&format!("receive {link} soft.llr --emit hex -o -")).stdout;
        assert!(received == format!("{}\n", row[2]).as_bytes(), "{} {}", row[0], row[1]);
    }
    assert_eq!(rows.len(), 30);
}
