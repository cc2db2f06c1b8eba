//! The pipeline's stage for frames: a framer, a queue, and lanes for each link that the framer may name.
//!
//! Frames stay in the lanes from one batch to the next, so the symbols that wait can be few enough to
//! stay in the cache.

use super::follower::Follower;
use super::framer::{Candidate, Framer};
use super::queue::{Intake, LaneFrames, Queue};
use super::symbols::SymbolBuffer;
use super::{Frame, FrameStage};
use crate::error::Result;
use crate::exchange::Emit;
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;
use crate::receiver::engine::Worker;
use crate::receiver::estimate::Hint;
use crate::receiver::threads::Threads;

/// The queue holds so many frames for each lane: enough for others to pass a frame that takes all its iterations.
const DEPTH: usize = 8;
/// Very long frames get fewer slots, so that the symbols and the outputs that wait are each at most so many.
const MOST_VALUES: usize = 1 << 24;
/// Several threads wait for each other after each batch. So each gets about so many symbols of it, within so many
/// fillings of its lanes, and all of them together at most so many.
const BATCH_SYMBOLS: usize = 1 << 19;
const BATCH_FILLINGS: [usize; 2] = [4, 32];
const MOST_BATCH_SYMBOLS: usize = 1 << 22;
/// A full buffer moves the frames that it still needs to its start. So much more room makes that rare.
const SPARE_SYMBOLS: usize = 1 << 17;

/// A frame that is ok has lost at most one symbol in so many.
const SLIP: u64 = 8;

/// One thread's lanes for one link.
struct LinkLanes {
    worker: Box<dyn Worker>,
    frames: LaneFrames,
    intake: Intake,
}

/// A frame that is found, and may wait for the next one's sync word.
#[derive(Clone, Copy)]
struct Found {
    candidate: Candidate,
    hint: Hint,
    /// Whether it was decoded without that word, and proved to need it.
    tried: bool,
}

pub(super) struct Framed {
    framer: Box<dyn Framer>,
    /// For each of the framer's links.
    followers: Vec<Option<Follower>>,
    held: Option<Found>,
    queue: Queue,
    threads: Threads,
    /// For each thread, and for each of the framer's links.
    lanes: Vec<Vec<LinkLanes>>,
    /// The frames that are handed to the workers together.
    batch: usize,
    /// The frames that were found since the last batch.
    waiting: usize,
    /// Those that were found between the last two flushes, and since.
    traffic: [usize; 2],
    /// Whether any was found since the last flush.
    unflushed: bool,
    /// The streams that have ended.
    stream: u64,
    /// The last frame given, and its stream and offset. A new search may find that one again.
    current: u64,
    given: Option<(u64, u64)>,
    /// Where the last frame that was ok ends.
    taken: Option<(u64, u64)>,
}

impl Framed {
    /// Plans each of the framer's links with the same settings. With `soft_bits`, the symbols are LLRs.
    pub fn new(
        settings: &ReceiverBuilder,
        framer: Box<dyn Framer>,
        emit: Emit,
        soft_bits: bool,
    ) -> Result<Self> {
        let settings = &ReceiverBuilder { in_stream: true, ..settings.clone() };
        let count = Threads::resolve(settings.threads)?;
        let mut lanes: Vec<Vec<LinkLanes>> = (0..count).map(|_| Vec::new()).collect();
        let mut followers = Vec::new();
        for link in framer.links() {
            let plan = settings.plan_for(link, count)?;
            followers.push(Follower::new(link, &settings.channel, &plan).filter(|_| !soft_bits));
            let state = settings.link_state_of(link, &plan, count);
            state.check(emit, !soft_bits)?;
            for (own, worker) in lanes.iter_mut().zip(state.workers) {
                own.push(LinkLanes {
                    worker,
                    frames: [0; _],
                    intake: Intake::new(link, soft_bits),
                });
            }
        }
        let widest = lanes[0].iter().map(|lanes| lanes.worker.width()).fold(2, usize::max);
        let in_flight = count * widest;
        let output_len = longest(framer.links(), |link| emit.frame_len(link));
        let batch = batch_len(count, widest, longest(framer.links(), Link::symbols_per_frame));
        let capacity = (DEPTH * in_flight + batch).min(MOST_VALUES / output_len).max(2 * DEPTH);
        Ok(Self {
            queue: Queue::new(capacity, emit, framer.links()),
            framer,
            followers,
            held: None,
            threads: Threads::start(count)?,
            lanes,
            batch,
            waiting: 0,
            traffic: [0; 2],
            unflushed: false,
            stream: 0,
            current: 0,
            given: None,
            taken: None,
        })
    }

    /// Hands the waiting frames to the workers. With `drains`, they finish all that are in their lanes.
    /// So do they while too few come from flush to flush to be worth waiting for.
    fn decode(&mut self, buffer: &SymbolBuffer, drains: bool) {
        let (queue, traffic) = (&self.queue, self.traffic[0].max(self.traffic[1]));
        self.threads.run(self.lanes.iter_mut(), |own| {
            for (link, LinkLanes { worker, frames, intake }) in own.iter_mut().enumerate() {
                let drains = drains || (1..=worker.few()).contains(&traffic) && worker.is_idle();
                worker.run(&mut queue.feed(link, buffer, drains, frames, intake));
            }
        });
        self.waiting = 0;
    }

    /// The frame that was held, or else the next one.
    fn find(&mut self, buffer: &SymbolBuffer, ended: bool) -> Option<Found> {
        self.held.take().or_else(|| {
            let candidate = self.framer.next(buffer, ended)?;
            let follower = self.followers[candidate.link].as_mut();
            let hint = follower.map(|follower| follower.follow(buffer, candidate));
            self.unflushed = true;
            Some(Found { candidate, hint: hint.unwrap_or_default(), tried: false })
        })
    }

    fn enqueue(&mut self, buffer: &SymbolBuffer, candidate: Candidate, hint: Hint) {
        self.queue.add(candidate, hint, self.stream, buffer.sample_at(candidate.offset));
        self.unflushed = true;
        self.waiting += 1;
        self.traffic[1] = self.traffic[1].saturating_add(1);
    }

    /// Decodes all that waits, and with it a frame whose next sync word has not come. That frame's result stands
    /// if it ended before the word would have counted.
    fn drain_with(&mut self, buffer: &SymbolBuffer, held: Found) {
        self.enqueue(buffer, held.candidate, held.hint);
        self.decode(buffer, true);
        let report = self.queue.slot(self.queue.tail - 1).report;
        let both = report.zip(self.followers[held.candidate.link].as_ref());
        let stands =
            both.is_some_and(|(report, follower)| follower.ends_unaided(report.iterations));
        self.held = (!stands).then_some(Found { tried: true, ..held });
        self.queue.tail -= u64::from(!stands);
    }

    /// Takes the first frame that is there out of the queue. A candidate that failed and may be no frame
    /// waits for the rest of its chain to tell.
    fn next_confirmed(&mut self) -> Option<u64> {
        for later in self.queue.head..self.queue.tail {
            let chain = self.queue.slot(self.queue.head).candidate.chain;
            let slot = self.queue.slot(later);
            let confirms = slot.report?.ok && slot.candidate.proves_itself || slot.candidate.sure;
            if slot.candidate.chain != chain {
                self.queue.head = later;
            }
            if confirms {
                self.queue.head += 1;
                return Some(self.queue.head - 1);
            }
        }
        None
    }
}

/// The frames of so many symbols that are handed to the workers together.
fn batch_len(threads: usize, lanes: usize, symbols: usize) -> usize {
    // One thread takes each frame while it is in the cache.
    if threads == 1 {
        return 1;
    }
    // Frames that fill the lanes alone take unequal times, which even out only over more of them.
    let filling = lanes.max(4);
    let [least, most] = BATCH_FILLINGS;
    let wanted = threads * filling * (BATCH_SYMBOLS / symbols / filling).clamp(least, most);
    wanted.min(MOST_BATCH_SYMBOLS / symbols).max(threads * lanes).min(MOST_VALUES / symbols)
}

fn longest(links: &[Link], len: impl Fn(&Link) -> usize) -> usize {
    links.iter().map(len).fold(1, usize::max)
}

impl FrameStage for Framed {
    fn span(&self) -> usize {
        // A buffer with room for more than a batch would leave a few frames over for a batch of their own.
        let symbols = longest(self.framer.links(), Link::symbols_per_frame);
        (self.batch * symbols).max(5 * symbols + self.framer.span() + SPARE_SYMBOLS)
    }

    fn threads(&self) -> Option<&Threads> {
        Some(&self.threads)
    }

    fn advance(&mut self, buffer: &SymbolBuffer, ended: bool) -> bool {
        while !self.queue.is_full() {
            let Some(found) = self.find(buffer, ended) else { return true };
            let Found { candidate, hint, .. } = found;
            let follower = self.followers[candidate.link].as_ref();
            let full = follower.map_or(Some(hint), |own| own.look_ahead(buffer, candidate, hint));
            let Some(hint) = full.or(ended.then_some(hint)) else {
                self.held = Some(found);
                return true;
            };
            self.enqueue(buffer, candidate, hint);
            if self.waiting >= self.batch {
                self.decode(buffer, false);
            }
        }
        false
    }

    fn release(&mut self, buffer: &SymbolBuffer) -> u64 {
        self.decode(buffer, false);
        self.framer.earliest().min(self.held.map_or(u64::MAX, |held| held.candidate.offset))
    }

    fn is_unflushed(&self) -> bool {
        self.unflushed
    }

    fn flush(&mut self, buffer: &SymbolBuffer) {
        match self.held.filter(|held| !held.tried) {
            Some(held) => self.drain_with(buffer, held),
            None => self.decode(buffer, true),
        }
        self.unflushed = false;
        self.traffic = [self.traffic[1], 0];
    }

    fn end_stream(&mut self) {
        self.framer.restart();
        self.followers.iter_mut().flatten().for_each(Follower::restart);
        self.stream += 1;
    }

    fn step(&mut self) -> bool {
        while let Some(frame) = self.next_confirmed() {
            let slot = self.queue.slot(frame);
            let position = Some((slot.stream, slot.candidate.offset));
            let len = self.framer.links()[slot.candidate.link].symbols_per_frame() as u64;
            // A new search goes back into the last frame, and may take its end for the start of another: the
            // more easily if a carrier follows.
            let slip = if !slot.candidate.sure && slot.is_constant() { 0 } else { len / SLIP };
            let start = Some((slot.stream, slot.candidate.offset + slip));
            if position > self.given && (slot.candidate.sure || start >= self.taken) {
                if slot.report.is_some_and(|report| report.ok) {
                    self.taken = Some((slot.stream, slot.candidate.offset + len));
                }
                self.given = position;
                self.current = frame;
                return true;
            }
        }
        false
    }

    fn frame(&mut self) -> Option<Frame<'_>> {
        let slot = self.queue.slot(self.current);
        Some(Frame {
            offset: slot.sample,
            link: &self.framer.links()[slot.candidate.link],
            report: slot.report?,
            bits: slot.bits(),
            llrs: slot.llrs(),
            signalled: None,
        })
    }
}
