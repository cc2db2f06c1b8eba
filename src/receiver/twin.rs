//! A worker with two forms that give the same results: one for batches, and one for a frame or a few.

use super::engine::{Feed, Worker};

pub(super) struct Twin {
    pub inter_frame: Box<dyn Worker>,
    pub intra_frame: Box<dyn Worker>,
    /// The most frames that are decoded sooner one by one than side by side.
    pub few: usize,
}

impl Worker for Twin {
    fn run(&mut self, feed: &mut dyn Feed) {
        if feed.drains() && self.inter_frame.is_idle() && feed.waiting() <= self.few {
            self.intra_frame.run(feed);
        } else {
            self.inter_frame.run(feed);
        }
    }

    fn width(&self) -> usize {
        self.inter_frame.width()
    }

    fn is_idle(&self) -> bool {
        self.inter_frame.is_idle()
    }

    fn few(&self) -> usize {
        self.few
    }
}
