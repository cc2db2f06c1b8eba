//! Beliefs in bytes, with the lanes along the circulants of a quasi-cyclic code.

use super::route::Route;
use super::{Beliefs, ByteBeliefs, Intake, Llrs, Notes, Plane, Wanted};
use crate::code::Lifted;
use crate::{Code, Link};
use lanefec_kernels::ldpc::within::{self, MAX_DEGREE, Rings};
use lanefec_kernels::{Backend, MAX_WIDTH, members, plane};

/// A ring of fewer vectors would wait for its own stores.
const LEAST_VECTORS: usize = 3;

pub(crate) struct RingBeliefs {
    intake: Intake,
    code: Code,
    pub store: RingStore,
    /// One frame of the mother code, in its own order.
    word: Vec<i8>,
    sent: Route,
    info: Route,
    wanted: Wanted,
}

/// The posteriors of the mother code.
pub(crate) struct RingStore {
    backend: Backend,
    pub code: Lifted,
    pub frames: usize,
    /// The shift by which each column stands turned between iterations: that of its last edge.
    pub rest: Vec<usize>,
    homes: Vec<u32>,
    spares: [u32; MAX_DEGREE],
    bytes: Plane,
    /// Where the staircase's bits for each place in a block start, in a frame.
    steps: Vec<u32>,
}

impl RingStore {
    /// The fewest frames that make a ring long enough, and fill four fifths of its vectors.
    pub fn frames_for(backend: Backend, z: usize) -> usize {
        let width = backend.width();
        let fills = |frames: &usize| {
            z * frames >= LEAST_VECTORS * width
                && 5 * z * frames >= 4 * (z * frames).next_multiple_of(width)
        };
        (1..MAX_WIDTH).find(fills).unwrap_or(MAX_WIDTH)
    }

    /// A staircase takes one frame.
    pub fn new(backend: Backend, code: &Lifted, frames: usize) -> Self {
        let (stride, mut rest) = (within::stride(code.z * frames), vec![0; code.columns]);
        code.layers.iter().flatten().for_each(|block| rest[block.column] = block.shift);
        let buffer = |index: usize| (index * stride) as u32;
        let spares = code.layers.iter().map(Vec::len).max().unwrap_or(0);
        let steps = (0..code.z)
            .filter(|_| code.staircase)
            .map(|place| code.bit(code.plain_columns(), place) as u32);
        Self {
            backend,
            code: code.clone(),
            frames,
            rest,
            homes: (0..code.columns).map(buffer).collect(),
            spares: std::array::from_fn(|spare| buffer(code.columns + spare)),
            bytes: Plane::new(backend, (code.columns + spares) * stride / backend.width()),
            steps: steps.collect(),
        }
    }

    pub fn rings(&mut self) -> Rings<'_> {
        let Self { homes, spares, bytes, frames, .. } = self;
        Rings { len: self.code.z * *frames, frames: *frames, homes, spares, bytes }
    }

    /// Replaces the byte at a place in a column's buffer, and returns the old one.
    pub fn replace(&mut self, column: usize, place: usize, value: i8) -> i8 {
        let ring = &mut self.bytes[self.homes[column] as usize..];
        if place < MAX_WIDTH {
            ring[self.code.z * self.frames + place] = value;
        }
        std::mem::replace(&mut ring[place], value)
    }

    /// Writes a frame's posteriors. `word` runs on for a vector past its end.
    pub fn load(&mut self, frame: usize, word: &[i8]) {
        let (z, frames, plain) = (self.code.z, self.frames, self.code.plain_columns());
        for ((&home, &rest), bits) in self.homes[..plain].iter().zip(&self.rest).zip(word.chunks(z))
        {
            let (early, late) =
                self.bytes[home as usize..][..z * frames].split_at_mut((z - rest) * frames);
            interleave(&bits[rest..], frame, frames, early);
            interleave(&bits[..rest], frame, frames, late);
        }
        plane::transpose(self.backend, word, &self.steps, &mut self.bytes, &self.homes[plain..]);
    }

    /// Copies the start of each ring to its end, once frames are loaded.
    pub fn close(&mut self) {
        let len = self.code.z * self.frames;
        for home in self.homes.iter().map(|&home| home as usize) {
            self.bytes.copy_within(home..home + MAX_WIDTH, home + len);
        }
    }

    /// Reads at least the first `bits` of a frame's posteriors. `word` is as for [`Self::load`].
    pub fn unload(&self, frame: usize, bits: usize, word: &mut [i8]) {
        let (z, frames, plain) = (self.code.z, self.frames, self.code.plain_columns());
        let columns = self.homes[..plain].iter().zip(&self.rest).zip(word.chunks_mut(z));
        for ((&home, &rest), bits) in columns.take(bits.div_ceil(z)) {
            let (early, late) =
                self.bytes[home as usize..][..z * frames].split_at((z - rest) * frames);
            pick(early, frame, frames, &mut bits[rest..]);
            pick(late, frame, frames, &mut bits[..rest]);
        }
        if bits > plain * z {
            plane::transpose(self.backend, &self.bytes, &self.homes[plain..], word, &self.steps);
        }
    }

    fn posterior(&self, frame: usize, bit: usize) -> i8 {
        let ((column, place), z) = (self.code.locate(bit), self.code.z);
        self.bytes[self.homes[column] as usize
            + (place + z - self.rest[column]) % z * self.frames
            + frame]
    }
}

fn interleave(bits: &[i8], frame: usize, frames: usize, ring: &mut [i8]) {
    if frames == 1 {
        return ring.copy_from_slice(bits);
    }
    ring.chunks_exact_mut(frames).zip(bits).for_each(|(all, &bit)| all[frame] = bit);
}

fn pick(ring: &[i8], frame: usize, frames: usize, bits: &mut [i8]) {
    if frames == 1 {
        return bits.copy_from_slice(ring);
    }
    ring.chunks_exact(frames).zip(bits).for_each(|(all, bit)| *bit = all[frame]);
}

impl RingBeliefs {
    pub fn new(backend: Backend, link: &Link, lifted: &Lifted, frames: usize) -> Self {
        let code = link.code();
        let (sent, info) = match code.mapping() {
            Some(mapping) => (Route::new(&mapping.sent), Route::new(&mapping.info)),
            None => (Route::straight(code.n()), Route::new(code.info_table())),
        };
        Self {
            intake: Intake::new(backend, link, frames, code.code_bits() + MAX_WIDTH),
            code: code.clone(),
            store: RingStore::new(backend, lifted, frames),
            word: vec![0; code.n() + MAX_WIDTH],
            sent,
            info,
            wanted: Wanted::Llrs,
        }
    }

    /// Those of the `frames` that decide every known bit as it is known.
    pub fn consistent(&self, frames: u64) -> u64 {
        let known = self.code.mapping().map_or(&[][..], |mapping| &mapping.known);
        let holds = |frame: &usize| {
            known.iter().all(|&(bit, value)| {
                u8::from(self.store.posterior(*frame, bit as usize) < 0) == value
            })
        };
        members(frames).filter(holds).fold(0, |set, frame| set | 1 << frame)
    }

    /// Shows `change` the posteriors of the first frame's code bits, and adds what it leaves in their place.
    pub fn revise(&mut self, change: impl FnOnce(&mut [i8])) {
        let llrs = &mut self.intake.staging.slot_mut(0)[..self.code.code_bits()];
        self.store.unload(0, self.code.n(), &mut self.word);
        self.sent.gather(&self.word, llrs);
        change(llrs);
        self.add_staged(0, 0);
        self.store.close();
    }

    /// Adds a staged frame to the word, and makes that the posteriors of a lane.
    fn add_staged(&mut self, slot: usize, lane: usize) {
        self.sent.add(self.intake.staging.slot(slot), &mut self.word);
        for &(bit, value) in self.code.mapping().iter().flat_map(|mapping| &mapping.known) {
            self.word[bit as usize] = if value == 0 { i8::MAX } else { -i8::MAX };
        }
        self.store.load(lane, &self.word);
    }
}

impl ByteBeliefs for RingBeliefs {
    fn intake(&mut self) -> &mut Intake {
        &mut self.intake
    }
}

impl Beliefs for RingBeliefs {
    fn width(&self) -> usize {
        self.store.frames
    }

    fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        self.intake.stage(slot, llrs)
    }

    fn commit(&mut self, fresh: u64) {
        for (slot, lane) in members(fresh).enumerate() {
            if self.code.mapping().is_some() {
                self.word.fill(0);
                self.add_staged(slot, lane);
            } else {
                self.store.load(lane, self.intake.staging.slot(slot));
            }
        }
        if fresh != 0 {
            self.store.close();
        }
    }

    /// The positions are those of the information, if only that is wanted, and otherwise all.
    fn collect(&mut self, lanes: u64, _positions: &[u32]) {
        let route = if self.wanted == Wanted::Info { &self.info } else { &self.sent };
        for (slot, lane) in members(lanes).enumerate() {
            self.store.unload(lane, route.end, &mut self.word);
            route.gather(&self.word, self.intake.staging.slot_mut(slot));
        }
    }

    fn write_bits(&self, slot: usize, bits: &mut [u8]) {
        self.intake.write_bits(slot, bits);
    }

    fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        self.intake.write_llrs(slot, unit, llrs);
    }

    fn expect(&mut self, wanted: Wanted) {
        self.wanted = wanted;
    }

    fn take_notes(&mut self, _lane: usize) -> Notes {
        Notes::default()
    }
}
