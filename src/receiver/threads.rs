//! The threads that a receiver's workers run on.

use crate::error::{Error, Result};
use std::num::NonZero;

const MAX_THREADS: usize = 1024;

pub(super) struct Threads {
    count: usize,
    /// For every worker but the first, which runs on the caller's thread.
    pool: Option<rayon::ThreadPool>,
}

impl Threads {
    /// The number that a setting stands for: 0 is one on each core.
    pub fn resolve(setting: usize) -> Result<usize> {
        match setting {
            0 => Ok(std::thread::available_parallelism().map_or(1, NonZero::get)),
            1..=MAX_THREADS => Ok(setting),
            more => Err(Error::setting(format!("at most {MAX_THREADS} threads, not {more}"))),
        }
    }

    pub fn start(count: usize) -> Result<Self> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(count - 1).build();
        let pool = (count > 1).then(build).transpose();
        let pool = pool.map_err(|e| Error::io(format!("cannot start {count} threads: {e}")))?;
        Ok(Self { count, pool })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Runs `job` on each of `states`, of which there is one a thread, and waits for all.
    pub fn run<S: Send>(&self, states: impl Iterator<Item = S> + Send, job: impl Fn(S) + Sync) {
        self.run_after(|| {}, states, job);
    }

    /// The same, but the caller's thread runs `before` first, while the others start.
    pub fn run_after<S: Send>(
        &self,
        before: impl FnOnce(),
        mut states: impl Iterator<Item = S> + Send,
        job: impl Fn(S) + Sync,
    ) {
        let (first, job) = (states.next(), &job);
        let own = || {
            before();
            first.into_iter().for_each(job);
        };
        let Some(pool) = &self.pool else { return own() };
        // The caller works too: to sleep and be woken would cost a tenth of a short call.
        pool.in_place_scope(|scope| {
            states.for_each(|state| scope.spawn(move |_| job(state)));
            own();
        });
    }
}
