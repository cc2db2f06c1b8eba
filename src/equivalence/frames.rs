//! Frames in and out of planes the slow way, and the kernels that do it fast.

use super::{Answer, Draw, Outcome, expect_equal, expect_near};
use crate::exchange::Staging;
use lanefec_kernels::{Backend, MAX_WIDTH, first_lanes, members, plane, probe, syndrome};

/// One frame for each lane of the widest back end.
pub(super) type Frames = Vec<Vec<i8>>;

pub(super) fn draw_frames(draw: &mut Draw, len: usize) -> Frames {
    (0..MAX_WIDTH).map(|_| draw.bytes(len)).collect()
}

/// A set of frames, with bit `i` for frame `i`.
pub(super) fn draw_set(draw: &mut Draw) -> u64 {
    u64::from(draw.u32()) << 32 | u64::from(draw.u32())
}

/// As many of the frames as a back end holds at once.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub first: usize,
    pub width: usize,
}

impl Group {
    pub fn all(backend: Backend) -> impl Iterator<Item = Self> {
        let width = backend.width();
        (0..MAX_WIDTH).step_by(width).map(move |first| Self { first, width })
    }

    /// This group's part of a set of frames, as lanes.
    pub fn lanes(self, set: u64) -> u64 {
        set >> self.first & first_lanes(self.width)
    }

    /// Each lane, and the frame in it.
    pub fn lanes_and_frames(self) -> impl Iterator<Item = (usize, usize)> {
        (self.first..self.first + self.width).enumerate()
    }

    pub fn pack<T: Copy>(self, frames: &[Vec<T>]) -> Vec<T> {
        let own = &frames[self.first..][..self.width];
        (0..own[0].len()).flat_map(|row| own.iter().map(move |frame| frame[row])).collect()
    }

    pub fn unpack<T: Copy>(self, plane: &[T], frames: &mut [Vec<T>]) {
        for (lane, frame) in frames[self.first..][..self.width].iter_mut().enumerate() {
            *frame = plane.iter().skip(lane).step_by(self.width).copied().collect();
        }
    }
}

/// Rows of 16-bit values, as the back end keeps them in a plane.
pub(super) fn to_plane(backend: Backend, values: &[i16]) -> Vec<i8> {
    let mut plane = Vec::with_capacity(2 * values.len());
    for row in values.chunks(backend.width()) {
        plane.extend(row.iter().map(|&value| value as i8));
        plane.extend(row.iter().map(|&value| (value >> 8) as i8));
    }
    probe::join_bytes(backend, &mut plane);
    plane
}

/// The inverse of [`to_plane`].
pub(super) fn from_plane(backend: Backend, mut plane: Vec<i8>) -> Vec<i16> {
    probe::split_bytes(backend, &mut plane);
    let mut values = Vec::with_capacity(plane.len() / 2);
    for rows in plane.chunks(2 * backend.width()) {
        let (low, high) = rows.split_at(backend.width());
        values.extend(
            low.iter().zip(high).map(|(&low, &high)| i16::from_le_bytes([low as u8, high as u8])),
        );
    }
    values
}

/// Inserting, clearing and extracting are exact.
pub(super) fn planes(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let rows = draw.size(1..=70);
    let [inserted, cleared, extracted] = [(); 3].map(|()| draw_set(draw));
    let positions: Vec<u32> =
        (0..draw.size(1..=rows)).map(|_| draw.size(0..=rows - 1) as u32).collect();
    let old = draw_frames(draw, rows);
    let new = draw_frames(draw, rows);
    let wanted = |frame: usize| match (cleared >> frame & 1, inserted >> frame & 1) {
        (1, _) => vec![0; rows],
        (_, 1) => new[frame].clone(),
        _ => old[frame].clone(),
    };
    let mut staging = Staging::new(backend, rows);
    let mut got = old.clone();
    for group in Group::all(backend) {
        let mut plane = group.pack(&old);
        for (slot, lane) in members(group.lanes(inserted)).enumerate() {
            staging.slot_mut(slot)[..rows].copy_from_slice(&new[group.first + lane]);
        }
        staging.insert(group.lanes(inserted), &mut plane);
        plane::clear(backend, group.lanes(cleared), &mut plane);
        group.unpack(&plane, &mut got);
        staging.extract(group.lanes(extracted), &positions, &plane);
        for (slot, lane) in members(group.lanes(extracted)).enumerate() {
            let picked: Vec<i8> =
                positions.iter().map(|&row| got[group.first + lane][row as usize]).collect();
            expect_equal("an extracted frame", &staging.slot(slot)[..picked.len()], &picked)?;
        }
    }
    (0..MAX_WIDTH).try_for_each(|frame| expect_equal("a lane", &got[frame], &wanted(frame)))?;
    Ok(Answer::of(&got))
}

/// The kernels of rate matching, which add, pick and replace rows of LLRs, are exact.
pub(super) fn rows(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let len = draw.size(1..=20);
    let fresh = draw_set(draw);
    let rows: Vec<u32> = (0..len).map(|_| draw.size(0..=len - 1) as u32).collect();
    let inverted = if draw.flag() { draw.bits(len) } else { Vec::new() };
    let [input, old, old_posterior] = [(); 3].map(|()| draw_frames(draw, len));
    let signed = |row: usize, llr: i8| {
        if inverted.get(row) == Some(&1) { llr.saturating_neg() } else { llr }
    };
    for group in Group::all(backend) {
        let from = group.pack(&input);
        let [mut sums, mut picked, mut intrinsic] = [(); 3].map(|()| group.pack(&old));
        let mut posterior = group.pack(&old_posterior);
        plane::add_rows(backend, &from, &rows, &inverted, &mut sums);
        plane::pick_rows(backend, &from, &rows, &inverted, &mut picked);
        plane::renew(backend, &from, group.lanes(fresh), &mut intrinsic, &mut posterior);
        for (lane, frame) in group.lanes_and_frames() {
            let input = &input[frame];
            for (row, &source) in rows.iter().enumerate() {
                let index = row * group.width + lane;
                let sum = (0..len)
                    .filter(|&term| rows[term] as usize == row)
                    .map(|term| signed(term, input[term]))
                    .fold(old[frame][row], i8::saturating_add);
                let change = input[row].saturating_sub(old[frame][row]);
                let moved = old_posterior[frame][row].saturating_add(change);
                let is_fresh = fresh >> frame & 1 == 1;
                expect_equal("a sum of rows", sums[index], sum)?;
                expect_equal("a picked row", picked[index], signed(row, input[source as usize]))?;
                expect_equal("an intrinsic LLR", intrinsic[index], input[row])?;
                expect_equal(
                    "a posterior",
                    posterior[index],
                    if is_fresh { input[row] } else { moved },
                )?;
            }
        }
    }
    Ok(Answer::default())
}

/// The kernels that read hard decisions, which are kept as a set of lanes for each bit, are exact.
pub(super) fn decisions(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let len = draw.size(1..=20);
    let ones: Vec<u64> = (0..len).map(|_| draw_set(draw)).collect();
    let llrs = draw_frames(draw, len);
    let positions: Vec<u32> =
        (0..draw.size(1..=150)).map(|_| draw.size(0..=len - 1) as u32).collect();
    let mut staging = Staging::new(backend, positions.len());
    let mut as_llrs = llrs.clone();
    for group in Group::all(backend) {
        let signs: Vec<u64> = ones.iter().map(|&set| group.lanes(set)).collect();
        let mut plane = group.pack(&llrs);
        let sums = syndrome::reencoding_distance(backend, &plane, &signs);
        plane::from_signs(backend, &signs, 9, &mut plane);
        group.unpack(&plane, &mut as_llrs);
        staging.extract_ones(&positions, &signs);
        for (lane, frame) in group.lanes_and_frames() {
            let is_one = |row: usize| ones[row] >> frame & 1 == 1;
            let want: Vec<i8> = (0..len).map(|row| if is_one(row) { -9 } else { 9 }).collect();
            expect_equal("the decisions as LLRs", &as_llrs[frame], &want)?;
            let mut bits = vec![2; positions.len()];
            staging.write_ones(lane, &mut bits);
            let want = positions.iter().map(|&row| is_one(row as usize).into()).collect();
            expect_equal("the decisions", bits, want)?;
            let size = |row: usize| u32::from(llrs[frame][row].unsigned_abs());
            let contradicted = (0..len).filter(|&row| is_one(row) != (llrs[frame][row] < 0));
            expect_equal(
                "the re-encoding distance",
                sums.contradicted[lane],
                contradicted.map(size).sum(),
            )?;
            let gap = llrs[frame].split(|&llr| llr != 0).map(<[i8]>::len).max();
            expect_equal("the longest gap", Some(sums.gap[lane].into()), gap)?;
            let nats = |row: usize| f64::from(size(row)) / f64::from(syndrome::BOUND_LSB_PER_NAT);
            let want = (0..len).map(|row| (2. / (1. + (-nats(row)).exp())).ln()).sum();
            let support = f64::from(sums.support[lane]) / f64::from(syndrome::SUPPORT_NAT);
            expect_near("the LLRs' support", support, want, 0.03 * len as f64)?;
        }
    }
    Ok(Answer::default())
}
