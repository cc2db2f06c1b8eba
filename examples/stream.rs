//! Decodes a live stream of `cf32` samples from stdin, and prints a line for each frame.
//!
//! ```sh
//! lanefec encode --code wifi:n=1944,rate=1/2 --pilots 1:19 --sync 034776C7272895B0 message.txt -o - |
//!     cargo run --example stream
//! ```

use lanefec::{Complex32, Emit, Link, Receiver, StreamReceiver};
use std::io::Read;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let link = Link::new("wifi:n=1944,rate=1/2".parse()?).with_pilots("1:19".parse()?)?;
    let link = link.with_sync("034776C7272895B0".parse()?)?;
    let mut stream =
        Receiver::builder(&link).channel("wiener".parse()?).build_stream(Emit::Info)?;
    let mut bytes = Vec::new();
    while std::io::stdin().take(1 << 15).read_to_end(&mut bytes)? > 0 {
        let parts: Vec<f32> =
            bytes.as_chunks().0.iter().map(|&part| f32::from_le_bytes(part)).collect();
        let samples: Vec<_> =
            parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect();
        let mut rest = &samples[..];
        while !rest.is_empty() {
            rest = &rest[stream.push(rest)..];
            print_frames(&mut stream);
        }
        bytes.clear();
    }
    while !stream.finish() {
        print_frames(&mut stream);
    }
    print_frames(&mut stream);
    Ok(())
}

fn print_frames(stream: &mut StreamReceiver) {
    while let Some(frame) = stream.pull() {
        let verdict = if frame.report.ok { "ok" } else { "failed" };
        println!("{} bits at {}: {verdict}", frame.bits.len(), frame.offset);
    }
}
