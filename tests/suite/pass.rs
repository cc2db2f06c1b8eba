//! `lanefec receive` with `--symbol-rate auto` and `--plot`.

use crate::common::{gaussian, random_bytes};
use crate::shell::{Shell, float_bytes, floats};

const LINK: &str = "ccsds:frame=100,modulation=qpsk";

/// Writes the file `wave`: so many samples of noise, and then eight frames at 7000 baud. Returns those.
fn pass(shell: &Shell, before: usize) -> Vec<u8> {
    let frames = random_bytes(800, 1);
    shell.write("in", &frames);
    let rates = "--sample-rate 48k --symbol-rate 7k --carrier 5k";
    let signal = floats(&shell.ok(&format!("transmit {LINK} in -o - {rates}")).stdout);
    let parts = [vec![0.; 2 * before], signal, vec![0.; 8000]].concat();
    let noise = gaussian(parts.len(), 2);
    shell.write(
        "wave",
        float_bytes(parts.iter().zip(noise).map(|(part, noise)| part + 0.7 * noise)),
    );
    frames
}

fn page(shell: &Shell) -> String {
    let page = String::from_utf8(shell.read("pass.svg")).unwrap();
    assert!(page.trim_end().ends_with("</svg>") && !page.contains("NaN"));
    page
}

#[test]
fn the_symbol_rate_is_found_in_a_file_or_a_pipe_and_no_frame_is_lost() {
    let shell = Shell::new();
    // The burst starts just before the second search of a pipe, which sees too little of it.
    let frames = pass(&shell, 287_000);
    let line = format!("receive {LINK} -o - --sample-rate 48k --symbol-rate auto --carrier 4k");
    for input in ["wave", "- < wave"] {
        assert_eq!(shell.ok(&format!("{line} {input}")).stdout, frames, "{input}");
    }
    shell.write("noise", &shell.read("wave")[..800_000]);
    shell.assert_fails(
        &format!("{line} noise"),
        1,
        "no symbol rate is evident in the 100000 samples",
    );
}

#[test]
fn the_plot_shows_a_pass_however_it_is_read() {
    let shell = Shell::new();
    pass(&shell, 20_000);
    std::fs::rename(shell.path("wave"), shell.path("stdin")).unwrap();
    let line = format!(
        "receive {LINK} -o - --sample-rate 48k --symbol-rate 7k --carrier 4k --plot pass.svg"
    );
    shell.ok(&format!("{line} stdin"));
    let of_file = page(&shell);
    for text in ["Frames: 8 verified, 0 failed; 7000 baud", "where a signal was seen", "\n5000\n"] {
        assert!(of_file.contains(text), "{text}");
    }
    shell.ok(&format!("{line} - < stdin"));
    assert!(page(&shell) == of_file);
}

#[test]
fn the_plot_says_what_is_missing_and_stays_small() {
    let shell = Shell::new();
    let rates = "--sample-rate 48k --symbol-rate 9600";
    for (values, options, text) in [
        (gaussian(1_400_000, 3), "--sample-rate 48k --symbol-rate 1500", "no frame was found"),
        (gaussian(2400, 5), "", "cycles a sample"),
        (vec![0.; 40_000], rates, "no carrier was seen"),
        (vec![f32::NAN; 40_000], rates, "no symbols"),
        (vec![f32::MAX; 20], rates, "too few samples"),
        (gaussian(4000, 4), "--format llr", "no symbols"),
    ] {
        shell.write("a&b.cf32", float_bytes(values.into_iter()));
        shell.ok(&format!("receive {LINK} a&b.cf32 -o - --plot pass.svg {options}"));
        let page = page(&shell);
        assert!(page.contains(text) && page.contains("a&amp;b.cf32"), "{text}");
        assert!(page.len() < 900_000, "{}", page.len());
    }
}
