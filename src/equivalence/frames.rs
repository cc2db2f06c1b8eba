//! Frames in and out of planes the slow way, and the kernels that do it fast.

use super::{Answer, Draw, expect_equal, to_bytes};
use crate::exchange::Staging;
use lanefec_kernels::{Backend, MAX_WIDTH, first_lanes, members, plane, syndrome};

/// One frame for each lane of the widest back end.
pub(super) type Frames = Vec<Vec<i8>>;

pub(super) fn draw_frames(draw: &mut Draw, len: usize) -> Frames {
    (0..MAX_WIDTH).map(|_| draw.bytes(len)).collect()
}

pub(super) fn draw_set(draw: &mut Draw) -> u64 {
    u64::from(draw.word()) << 32 | u64::from(draw.word())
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

    pub fn pack(self, frames: &Frames) -> Vec<i8> {
        let own = &frames[self.first..][..self.width];
        (0..own[0].len()).flat_map(|row| own.iter().map(move |frame| frame[row])).collect()
    }

    pub fn unpack(self, plane: &[i8], frames: &mut Frames) {
        for (lane, frame) in frames[self.first..][..self.width].iter_mut().enumerate() {
            *frame = plane.iter().skip(lane).step_by(self.width).copied().collect();
        }
    }
}

/// Inserting, clearing and extracting are exact.
pub(super) fn planes(backend: Backend, draw: &mut Draw) -> Answer {
    let rows = draw.size(1..=70);
    let [inserted, cleared, extracted] = [(); 3].map(|()| draw_set(draw));
    let positions: Vec<u32> =
        (0..draw.size(1..=rows)).map(|_| draw.size(0..=rows - 1) as u32).collect();
    let (old, new) = (draw_frames(draw, rows), draw_frames(draw, rows));
    let wanted = |frame: usize| match (cleared >> frame & 1, inserted >> frame & 1) {
        (1, _) => vec![0; rows],
        (_, 1) => new[frame].clone(),
        _ => old[frame].clone(),
    };
    let (mut staging, mut got) = (Staging::new(backend, rows), old.clone());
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
    Ok(to_bytes(&got))
}

/// The kernels that work row by row are exact.
pub(super) fn rows(backend: Backend, draw: &mut Draw) -> Answer {
    let (len, fresh) = (draw.size(1..=20), draw_set(draw));
    let rows: Vec<u32> = (0..len).map(|_| draw.size(0..=len - 1) as u32).collect();
    let inverted: Vec<u8> = (0..len * usize::from(draw.flag())).map(|_| draw.byte() & 1).collect();
    let (ones, [a, b, c]) = (
        (0..len).map(|_| draw_set(draw)).collect::<Vec<_>>(),
        [(); 3].map(|()| draw_frames(draw, len)),
    );
    let places: Vec<u32> = (0..draw.size(1..=150)).map(|_| draw.size(0..=len - 1) as u32).collect();
    let signed = |row: usize, llr: i8| {
        if inverted.get(row) == Some(&1) { llr.saturating_neg() } else { llr }
    };
    for group in Group::all(backend) {
        let (from, signs) =
            (group.pack(&a), ones.iter().map(|&set| group.lanes(set)).collect::<Vec<_>>());
        let [mut sums, mut picked, mut intrinsic, mut posterior, mut decided] =
            [&b, &b, &b, &c, &c].map(|frames| group.pack(frames));
        let mut staging = Staging::new(backend, places.len());
        plane::add_rows(backend, &from, &rows, &inverted, &mut sums);
        plane::pick_rows(backend, &from, &rows, &inverted, &mut picked);
        plane::renew(backend, &from, group.lanes(fresh), &mut intrinsic, &mut posterior);
        plane::from_signs(backend, &signs, 9, &mut decided);
        let distances = syndrome::reencoding_distance(backend, &from, &signs);
        staging.extract_ones(&places, &signs);
        for (lane, frame) in (group.first..group.first + group.width).enumerate() {
            let (a, b, c, one) =
                (&a[frame], &b[frame], &c[frame], |row: usize| ones[row] >> frame & 1 == 1);
            for (row, &source) in rows.iter().enumerate() {
                let terms = (0..len)
                    .filter(|&term| rows[term] as usize == row)
                    .map(|term| signed(term, a[term]));
                let moved = if fresh >> frame & 1 == 1 {
                    a[row]
                } else {
                    c[row].saturating_add(a[row].saturating_sub(b[row]))
                };
                let want = [
                    terms.fold(b[row], i8::saturating_add),
                    signed(row, a[source as usize]),
                    a[row],
                    moved,
                    if one(row) { -9 } else { 9 },
                ];
                expect_equal(
                    "a row",
                    [&sums, &picked, &intrinsic, &posterior, &decided]
                        .map(|plane| plane[row * group.width + lane]),
                    want,
                )?;
            }
            let mut bits = vec![2; places.len()];
            staging.write_ones(lane, &mut bits);
            expect_equal(
                "the decisions",
                bits,
                places.iter().map(|&row| one(row as usize).into()).collect(),
            )?;
            let sum = |all: bool| {
                (0..len)
                    .filter(|&row| all || one(row) != (a[row] < 0))
                    .map(|row| u32::from(a[row].unsigned_abs()))
                    .sum()
            };
            expect_equal(
                "a misfit",
                [distances.contradicted[lane], distances.total[lane]],
                [sum(false), sum(true)],
            )?;
        }
    }
    Ok(Vec::new())
}
