//! Streams: finding frames, and what the command makes of them.

use crate::common::{MAIN_CODE, SHORT_CODE, fer, piloted, random_bits, random_bytes, received};
use crate::shell::{Shell, floats, json_lines};
use lanefec::{
    Channel, ChannelSimulator, Code, Complex32, Emit, Isa, Link, Receiver, ReceiverBuilder, Report,
    StreamReceiver,
};
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

const MARKER: &str = "034776C7272895B0";

fn marked(code: &str, modulation: &str) -> Link {
    piloted(code, modulation).with_sync(MARKER.parse().unwrap()).unwrap()
}

fn receiver(link: &Link, channel: &str) -> ReceiverBuilder {
    Receiver::builder(link).channel(channel.parse().unwrap())
}

fn noise(len: usize, esn0_db: f64, seed: u64) -> Vec<Complex32> {
    let mut samples = vec![Complex32::ZERO; len];
    ChannelSimulator::new(&Channel::default(), esn0_db, seed).unwrap().apply(&mut samples);
    samples
}

fn feed(
    stream: &mut StreamReceiver,
    mut samples: &[Complex32],
    mut take: impl FnMut(lanefec::Frame),
) {
    while !samples.is_empty() {
        samples = &samples[stream.push(samples)..];
        while let Some(frame) = stream.pull() {
            take(frame);
        }
    }
}

/// Each frame's offset, report and bits, from pieces of these sizes in turn.
fn frames(
    mut stream: StreamReceiver,
    mut samples: &[Complex32],
    sizes: &[usize],
) -> Vec<(u64, Report, Vec<u8>)> {
    let (mut found, mut sizes, mut done) = (Vec::new(), sizes.iter().cycle(), false);
    let mut take =
        |frame: lanefec::Frame| found.push((frame.offset, frame.report, frame.bits.to_vec()));
    while let Some(piece) = samples
        .split_off(..samples.len().min(*sizes.next().unwrap()))
        .filter(|piece| !piece.is_empty())
    {
        feed(&mut stream, piece, &mut take);
    }
    while !done {
        done = stream.finish();
        while let Some(frame) = stream.pull() {
            take(frame);
        }
    }
    found
}

fn all_frames(builder: &ReceiverBuilder, samples: &[Complex32]) -> Vec<(u64, Report, Vec<u8>)> {
    frames(builder.build_stream(Emit::Info).unwrap(), samples, &[usize::MAX])
}

/// Frames with every kind of trouble between them; their bits; and the offsets of those that are whole.
fn troubled(link: &Link, ebn0_db: f64) -> (Vec<Complex32>, Vec<(u64, Vec<u8>)>) {
    let (info, clean) = received(link, "wiener:deg=3,freq=-0.009", ebn0_db, 120);
    let (len, noise) =
        (link.symbols_per_frame(), |len: usize| noise(len, link.esn0_db(ebn0_db), len as u64));
    let (mut samples, mut whole) = (noise(3000), Vec::new());
    for (index, (frame, bits)) in clean.chunks(len).zip(info.chunks(link.info_bits())).enumerate() {
        let mut frame = frame.to_vec();
        match index {
            10 => samples.extend(noise(1)),
            20 => samples.extend(noise(5 * len + 7)),
            30 => samples.extend(vec![Complex32::ZERO; len / 2]),
            40 | 50 | 51 | 119 => frame[..64].copy_from_slice(&noise(64)),
            60 => frame.truncate(len - 1),
            70 => frame.truncate(len / 3),
            80 => samples.extend([f32::NAN, f32::INFINITY, 1e30].map(Complex32::from)),
            90 | 91 => samples.extend(noise(100)),
            _ => {}
        }
        whole.extend((index != 70).then(|| (samples.len() as u64, bits.to_vec())));
        samples.extend(frame);
    }
    ([samples, noise(6 * len)].concat(), whole)
}

#[test]
fn no_whole_frame_is_lost_to_gaps_slips_or_missing_markers() {
    for ebn0_db in [5., 30.] {
        let link = marked(SHORT_CODE, "bpsk");
        let (samples, whole) = troubled(&link, ebn0_db);
        let found = all_frames(&receiver(&link, "wiener"), &samples);
        let (ok, failed): (Vec<_>, Vec<_>) = found.into_iter().partition(|frame| frame.1.ok);
        let ok: Vec<_> = ok.into_iter().map(|frame| (frame.0, frame.2)).collect();
        let offsets =
            |frames: &[(u64, Vec<u8>)]| frames.iter().map(|frame| frame.0).collect::<Vec<_>>();
        assert_eq!(offsets(&ok), offsets(&whole));
        assert!(ok == whole && failed.len() == 1, "{} failed", failed.len());
    }
}

#[test]
fn the_frames_depend_on_the_stream_alone() {
    let link = marked(SHORT_CODE, "qpsk");
    let (builder, (samples, _)) = (receiver(&link, "wiener"), troubled(&link, 3.));
    let want = all_frames(&builder, &samples);
    assert!(
        want.iter().any(|frame| frame.1.ok) && want.iter().filter(|frame| !frame.1.ok).count() > 3
    );
    for (sizes, latency) in [(&[1][..], 1000), (&[7, 1000, 63, 513], 0), (&[30_000], 0)] {
        for (isa, threads) in Isa::available().into_iter().zip([2, 1, 3]) {
            let stream =
                builder.clone().isa(isa).threads(threads).build_stream(Emit::Info).unwrap();
            assert!(
                frames(stream.latency(Duration::from_millis(latency)), &samples, sizes) == want,
                "{sizes:?} {isa}"
            );
        }
    }
}

#[test]
fn a_stream_is_within_a_fifth_db_of_aligned_frames_with_known_statistics() {
    let (link, channel) = (marked(MAIN_CODE, "bpsk"), "wiener:deg=3,freq=0.004");
    let theirs = fer(&receiver(&link, channel).threads(0), 1.8, 400);
    let (_, samples) = received(&link, channel, 2., 400);
    let found = all_frames(&receiver(&link, "wiener"), &samples);
    let ours = found.iter().filter(|frame| !frame.1.ok).count() as f64 / 400.;
    assert!(found.len() == 400 && ours <= theirs && theirs > 0.05, "{ours} against {theirs}");
}

#[test]
fn the_marker_resolves_the_phase_and_serves_as_pilots() {
    for (modulation, turns, channel) in [
        ("bpsk", 2, "awgn"),
        ("qpsk", 4, "awgn"),
        ("8psk", 8, "awgn"),
        ("16qam", 4, "awgn"),
        ("qpsk", 13, "phase"),
        ("bpsk", 13, "wiener"),
    ] {
        let link =
            Link::new(SHORT_CODE.parse().unwrap()).with_sync(MARKER.parse().unwrap()).unwrap();
        let link = link.with_modulation(modulation.parse().unwrap());
        let (info, mut samples) = received(&link, "awgn", 9., turns);
        for (turn, frame) in samples.chunks_mut(link.symbols_per_frame()).enumerate() {
            frame.iter_mut().for_each(|sample| {
                *sample *= Complex32::cis(std::f32::consts::TAU * turn as f32 / turns as f32)
            });
        }
        let found = all_frames(&receiver(&link, channel), &samples);
        assert!(found.into_iter().flat_map(|frame| frame.2).eq(info), "{modulation} {channel}");
    }
}

#[test]
fn steps_in_frequency_and_gain_between_frames_lose_none() {
    let (link, mut want, mut samples) = (marked(SHORT_CODE, "bpsk"), Vec::new(), Vec::new());
    for (frequency, gain) in [(0.008, 1.), (-0.007, 1e-6), (0., 1e9), (0.01, 1.)] {
        let (info, part) = received(&link, &format!("wiener:deg=2,freq={frequency}"), 5., 2);
        want.extend(info);
        samples.extend(part.iter().map(|sample| sample * gain));
    }
    assert!(
        all_frames(&receiver(&link, "wiener"), &samples)
            .into_iter()
            .flat_map(|frame| frame.2)
            .eq(want)
    );
}

#[test]
fn fading_is_followed_and_measured() {
    let link = marked(MAIN_CODE, "bpsk");
    let found = all_frames(
        &receiver(&link, "rayleigh"),
        &received(&link, "rayleigh:doppler=0.005", 9., 40).1,
    );
    let doppler = found.iter().flat_map(|frame| frame.1.doppler).sum::<f32>() / found.len() as f32;
    assert!(
        found.iter().filter(|frame| frame.1.ok).count() >= 38 && (0.004..0.007).contains(&doppler),
        "{doppler}"
    );
}

#[test]
fn a_full_stream_pushes_back_and_allocates_nothing() {
    let link = marked(SHORT_CODE, "bpsk").with_crc("crc16".parse().unwrap()).unwrap();
    let (info, samples) = received(&link, "wiener:deg=3", 6., 1500);
    let (mut stream, mut right) = (receiver(&link, "wiener").build_stream(Emit::Info).unwrap(), 0);
    let run = || {
        let taken = stream.push(&samples);
        assert!(taken < samples.len() / 2 && stream.push(&samples[taken..]) == 0);
        let mut count =
            |frame: lanefec::Frame| right += usize::from(frame.bits == &info[right * 284..][..284]);
        feed(&mut stream, &samples[taken..], &mut count);
        stream.flush();
        while let Some(frame) = stream.pull() {
            count(frame);
        }
    };
    assert_eq!((allocation_counter::measure(run).count_total, right), (0, 1500));
}

#[test]
fn the_scrambler_and_the_crcs_are_the_standard_ones() {
    let code: Code = "ccsds-tc:n=256".parse().unwrap();
    let number = |bits: &[u8]| bits.iter().fold(0u64, |number, &bit| number << 1 | u64::from(bit));
    let info = random_bits(128, 1);
    let [plain, scrambled] = [code.clone(), code.scrambled().unwrap()]
        .map(|code| number(&code.encode(&info).unwrap()[..40]));
    assert_eq!(plain ^ scrambled, 0xFF_480E_C09A);
    let digits: Vec<u8> =
        b"123456789".iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect();
    for (crc, bits, check) in [
        ("crc16", 16, 0x29B1),
        ("crc24a", 24, 0xCD_E703),
        ("crc24b", 24, 0x23_EF52),
        ("crc32", 32, 0x0376_E6E7),
    ] {
        let link = Link::new(code.shortened(&(72 + bits..128).collect::<Vec<_>>()).unwrap())
            .with_crc(crc.parse().unwrap())
            .unwrap();
        assert_eq!(number(&link.encode(&digits).unwrap()[72..72 + bits]), check, "{crc}");
    }
}

#[test]
fn scrambled_frames_decode_and_a_wrong_crc_fails_them() {
    for (spec, randomiser) in [
        (SHORT_CODE, "short"),
        ("wifi:n=648,rate=1/2", "telecommand"),
        ("nr:bg=2,z=192", "long"),
        ("conv:polys=171/133,k=200", "short"),
    ] {
        let bare = marked(&format!("{spec},randomiser={randomiser}"), "qpsk");
        let link = bare.clone().with_crc("crc24a".parse().unwrap()).unwrap();
        let ((info, sealed), (_, unsealed)) =
            (received(&link, "wiener:deg=1", 9., 3), received(&bare, "wiener:deg=1", 9., 3));
        for builder in [
            receiver(&link, "wiener"),
            receiver(&link, "wiener").detector("pilots".parse().unwrap()).reference(true),
        ] {
            let found = all_frames(&builder, &[&sealed[..], &unsealed].concat());
            assert!(
                found.iter().map(|frame| frame.1.ok).eq([true, true, true, false, false, false]),
                "{spec}"
            );
            assert!(found[..3].iter().flat_map(|frame| &frame.2).eq(&info), "{spec}");
            let words = frames(builder.build_stream(Emit::Codeword).unwrap(), &sealed, &[999]);
            assert!(
                words.into_iter().flat_map(|frame| frame.2).eq(link.encode(&info).unwrap()),
                "{spec}"
            );
        }
        assert_eq!(fer(&receiver(&link, "wiener:deg=1"), 9., 40), 0.);
    }
}

#[test]
fn the_command_finds_frames_after_noise_at_an_unknown_gain() {
    let (shell, message, link) = (
        Shell::new(),
        random_bytes(25_000, 1),
        format!("--code {MAIN_CODE} --pilots 1:19 --sync {MARKER}"),
    );
    shell.write("message", &message);
    shell.write(
        "sent.cf32",
        [vec![0; 200_000 * 8], shell.ok(&format!("encode {link} message -o -")).stdout].concat(),
    );
    // An Eb/N0 of 3 dB.
    let samples =
        shell.ok("channel --channel wiener:deg=3,freq=0.004 --esn0 -0.3 sent.cf32 -o -").stdout;
    shell.write(
        "in.ci16",
        floats(&samples)
            .iter()
            .flat_map(|part| ((part * 317.) as i16).to_le_bytes())
            .collect::<Vec<_>>(),
    );
    assert!(
        shell.ok(&format!("decode {link} --channel wiener in.ci16 -o - --report log")).stdout
            == message
    );
    let log = json_lines(&shell.read("log"));
    let mean = |name: &str| log.iter().map(|line| line[name].as_f64().unwrap()).sum::<f64>() / 100.;
    assert!(log.iter().zip(0..).all(|(line, frame)| line["offset"] == 200_000 + 4275 * frame));
    assert!((mean("freq") - 0.004).abs() < 1e-4 && (mean("gain") * 4096. / 317. - 1.).abs() < 0.03);
    assert!((2.5..4.5).contains(&mean("phase_noise_deg")) && (mean("esn0_db") + 0.3).abs() < 0.2);
    let wrong = shell.ok(&format!(
        "decode {} in.ci16 -o -",
        link.replace("0347", "").replace("95B0", "AAAAFFFF0000")
    ));
    assert!(wrong.stderr.contains("no frame decoded"), "{}", wrong.stderr);
}

#[test]
fn a_frame_comes_out_of_a_pipe_that_stays_open_and_a_closed_one_ends_quietly() {
    let (shell, message, link) = (
        Shell::new(),
        random_bytes(54, 1),
        format!("--code wifi:n=648,rate=2/3 --sync {MARKER} --format ci8"),
    );
    shell.write("message", &message);
    let frame = shell.ok(&format!("encode {link} message -o -")).stdout;
    let mut command = shell.command(&format!("decode {link} - -o -"));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut got) = (child.stdin.take().unwrap(), [0; 54]);
    input.write_all(&[&[1, 2], &frame[..], &[3]].concat()).unwrap();
    child.stdout.take().unwrap().read_exact(&mut got).unwrap();
    assert_eq!(got[..], message);
    input.write_all(&[&[4], &frame[..]].concat()).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty());
}

#[test]
fn recordings_are_read_as_their_metadata_says() {
    let (shell, message, link) = (Shell::new(), random_bytes(108, 1), "--code wifi:n=648,rate=2/3");
    shell.write("message", &message);
    shell.ok(&format!("encode {link} message --format ci16 -o a.sigmf-meta"));
    for name in ["a", "a.sigmf-meta", "a.sigmf-data"] {
        assert_eq!(shell.ok(&format!("decode {link} {name} -o -")).stdout, message);
    }
    let data = shell.read("a.sigmf-data");
    shell.write("raw.bin", [&[9; 3], &data[..400], &[9; 5], &data[400..], &[9; 7]].concat());
    let captures = r#"[{"core:sample_start":50,"core:header_bytes":3},{"core:sample_start":150,"core:header_bytes":5}]"#;
    let meta = |global: &str| {
        shell.write(
            "b.sigmf-meta",
            format!(r#"{{"global":{{"core:datatype":"ci16_le",{global}}},"captures":{captures}}}"#),
        )
    };
    meta(r#""core:dataset":"raw.bin","core:trailing_bytes":7,"core:offset":50"#);
    let run = shell.ok(&format!("decode {link} b -o - --annotations c.sigmf-meta"));
    assert!(run.stdout == message && !run.stderr.contains("partial"));
    let annotated: serde_json::Value = serde_json::from_slice(&shell.read("c.sigmf-meta")).unwrap();
    assert_eq!(annotated["annotations"][1]["core:sample_start"], 50 + 648);
    shell.assert_fails(
        &format!("decode {link} b -o - --annotations b.sigmf-meta"),
        2,
        "will not be overwritten",
    );
    shell.assert_fails(&format!("decode {link} b -o raw.bin"), 2, "will not be overwritten");
    shell.assert_fails(&format!("decode {link} a --format cf32 -o -"), 2, "contradicts");
    for (global, cause) in [
        (r#""core:num_channels":2"#, "2 channels"),
        (r#""core:dataset":"../x""#, "same folder"),
        (r#""core:datatype":"cf32""#, "no datatype"),
        ("oops", "line 1"),
    ] {
        meta(global);
        shell.assert_fails(&format!("decode {link} b -o -"), 1, cause);
    }
}

#[test]
#[ignore = "long"]
fn noise_gives_no_frame_and_memory_stays_flat() {
    let link = marked(MAIN_CODE, "bpsk");
    let (mut stream, mut count) = (receiver(&link, "wiener").build_stream(Emit::Info).unwrap(), 0);
    (0..100).for_each(|seed| {
        feed(&mut stream, &noise(1_000_000, 0., seed), |frame| panic!("{:?}", frame.report))
    });
    let samples = received(&link, "wiener:deg=3", 3., 234).1;
    let run = || {
        (0..1000)
            .for_each(|_| feed(&mut stream, &samples, |frame| count += u64::from(frame.report.ok)))
    };
    assert!(allocation_counter::measure(run).count_total == 0 && count > 233_000, "{count}");
}
