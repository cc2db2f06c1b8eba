//! Decodes FreeDV 700D from its OFDM cells before any correction of phase or gain, with a pilot layout
//! of its own, and compares joint detection with interpolation from the pilots.
//!
//!     cargo run --release --example freedv700d -- FOLDER
//!
//! The folder holds:
//!
//! - `grid.cf32`: for each frame, 9 OFDM symbols of 19 carriers. The first and the last are pilots.
//! - `hra_224_112.alist`: the code.
//! - `symbol_map.txt`: for each QPSK symbol of a codeword, its cell among those of symbols 1 to 7 and
//!   carriers 1 to 17, counted carrier by carrier within each symbol.
//! - `frames.txt`: a line for each frame, whose last word is the codeword in hex.

use lanefec::{
    Channel, ChannelSimulator, Code, Complex32, Link, Modulation, Output, Receiver, Report,
};
use std::error::Error;
use std::fs;
use std::io::Write;
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROWS: usize = 9;
const CARRIERS: usize = 19;
const PILOTS: [i8; CARRIERS] = [-1, -1, 1, 1, -1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, 1, 1];
/// How fast the channel changes along the path, in cycles a cell.
const CHANNEL: &str = "rayleigh:doppler=0.012";

/// A walk through the grid on which each cell neighbours the last: down one carrier and up the next.
/// The detectors know only time, and on this path the channel does change slowly.
struct Walk {
    cells: Vec<usize>,
    /// The code with its symbols in the order of the walk, and the pilots where the walk meets them.
    link: Link,
    /// For each bit in the order of the walk, its place in the codeword.
    bits: Vec<usize>,
}

impl Walk {
    fn new(code: &Code, symbol_map: &[usize]) -> Result<Self> {
        let (mut cells, mut bits, mut places, mut turns) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (carrier, &pilot) in PILOTS.iter().enumerate() {
            for row in (0..ROWS).map(|row| if carrier % 2 == 0 { row } else { ROWS - 1 - row }) {
                let inner = (1..ROWS - 1).contains(&row) && (1..CARRIERS - 1).contains(&carrier);
                if row == 0 || row == ROWS - 1 {
                    places.push(cells.len().to_string());
                    turns.push(if pilot < 0 { "180" } else { "0" });
                } else if let Some(symbol) = symbol_map
                    .iter()
                    .position(|&cell| inner && cell == (row - 1) * (CARRIERS - 2) + carrier - 1)
                {
                    bits.extend([2 * symbol, 2 * symbol + 1]);
                } else {
                    continue;
                }
                cells.push(row * CARRIERS + carrier);
            }
        }
        let moved = |bit: usize| {
            bits.iter()
                .position(|&other| other == bit)
                .ok_or("the symbol map does not fit the code")
        };
        let checks = code
            .checks()
            .map(|check| check.into_iter().map(moved).collect())
            .collect::<std::result::Result<Vec<Vec<_>>, _>>()?;
        let link =
            Link::new(Code::from_checks(code.n(), &checks)?).with_modulation(Modulation::Qpsk);
        let pilots = format!("insert:at={},deg={}", places.join("/"), turns.join("/"));
        Ok(Self { cells, link: link.with_pilots(pilots.parse()?)?, bits })
    }

    /// FreeDV's labels run the other way round the circle, which conjugation undoes.
    fn samples(&self, grid: &[Complex32]) -> Vec<Complex32> {
        grid.chunks_exact(ROWS * CARRIERS)
            .flat_map(|frame| self.cells.iter().map(|&cell| frame[cell].conj()))
            .collect()
    }

    fn frames_recovered(
        &self,
        detector: &str,
        samples: &[Complex32],
        codewords: &[Vec<u8>],
    ) -> Result<usize> {
        let mut receiver = Receiver::builder(&self.link)
            .channel(CHANNEL.parse()?)
            .detector(detector.parse()?)
            .build()?;
        let (mut bits, mut reports) =
            (vec![0; codewords.len() * self.bits.len()], vec![Report::default(); codewords.len()]);
        receiver.decode_into(samples, Output::Codeword(&mut bits), &mut reports)?;
        let right = |(got, want): &(&[u8], &Vec<u8>)| {
            got.iter().zip(&self.bits).all(|(bit, &place)| want.get(place) == Some(bit))
        };
        Ok(bits.chunks(self.bits.len()).zip(codewords).filter(right).count())
    }
}

fn read(folder: &Path, name: &str) -> Result<Vec<u8>> {
    fs::read(folder.join(name))
        .map_err(|error| format!("{}: {error}", folder.join(name).display()).into())
}

fn read_codewords(folder: &Path) -> Result<Vec<Vec<u8>>> {
    let text = String::from_utf8(read(folder, "frames.txt")?)?;
    let words = text
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_whitespace().last());
    let bits = |hex: &str| {
        hex.chars()
            .filter_map(|c| c.to_digit(16))
            .flat_map(|digit| [3, 2, 1, 0].map(|i| (digit >> i & 1) as u8))
            .collect()
    };
    Ok(words.map(bits).collect())
}

/// The grid, scaled to unit power.
fn read_grid(folder: &Path) -> Result<Vec<Complex32>> {
    let parts: Vec<f32> = read(folder, "grid.cf32")?
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_le_bytes(bytes))
        .collect();
    let rms = (2. * parts.iter().map(|part| part * part).sum::<f32>() / parts.len() as f32).sqrt();
    Ok(parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im) / rms).collect())
}

fn main() -> Result<()> {
    let folder = std::env::args_os().nth(1).ok_or("usage: freedv700d FOLDER")?;
    let folder = Path::new(&folder);
    let symbol_map = String::from_utf8(read(folder, "symbol_map.txt")?)?;
    let symbol_map = symbol_map
        .split_whitespace()
        .map(str::parse)
        .collect::<std::result::Result<Vec<_>, _>>()?;
    let walk = Walk::new(&Code::load(folder.join("hra_224_112.alist"))?, &symbol_map)?;
    let (clean, codewords) = (walk.samples(&read_grid(folder)?), read_codewords(folder)?);

    let mut out = std::io::stdout();
    writeln!(out, "frames recovered of {}", codewords.len())?;
    writeln!(out, "{:<22} {:>8} {:>8}", "", "pairwise", "pilots")?;
    for below_db in [None, Some(9.), Some(6.), Some(4.)] {
        let mut samples = clean.clone();
        if let Some(db) = below_db {
            ChannelSimulator::new(&Channel::default(), db, 1)?.apply(&mut samples);
        }
        let [joint, pilots] = ["pairwise", "pilots"]
            .map(|detector| walk.frames_recovered(detector, &samples, &codewords));
        let label = below_db.map_or("as received".into(), |db| format!("noise added at -{db} dB"));
        writeln!(out, "{label:<22} {:>8} {:>8}", joint?, pilots?)?;
    }
    Ok(())
}
