//! Decodes DVB-S2 short frames of 8PSK at rate 3/5 with pilots, from symbols that start with a frame.
//!
//!     cargo run --release --example dvbs2 -- [CHANNEL] < symbols.cf32 > bbframes
//!
//! CHANNEL is `wiener` unless it is given. `frame.rs` builds the link from the library's stages.
//! A frame is written if it meets the LDPC code's checks; the BCH code is not used.

mod frame;

use lanefec::{Complex32, Receiver};
use std::error::Error;
use std::io::{Read, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let channel = std::env::args().nth(1).unwrap_or("wiener".into());
    let link = frame::link(0)?;
    let mut receiver = Receiver::builder(&link).channel(channel.parse()?).build()?;

    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let parts: Vec<f32> =
        bytes.as_chunks().0.iter().map(|&part| f32::from_le_bytes(part)).collect();
    let symbols: Vec<_> =
        parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect();

    let decoded = receiver.decode(&symbols)?;
    let mut written = 0;
    for (info, report) in decoded.bits().chunks(link.info_bits()).zip(decoded.reports()) {
        if report.ok {
            std::io::stdout().write_all(&frame::bbframe(info))?;
            written += 1;
        }
    }
    eprintln!("{written} of {} frames", decoded.reports().len());
    Ok(())
}
