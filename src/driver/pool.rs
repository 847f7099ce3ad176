//! The threads that a solve runs on.

use std::sync::Mutex;

use rayon::{BroadcastContext, ThreadPool, ThreadPoolBuilder};

use super::error::SolveError;
use crate::linalg::{Shortage, is_limited, prepare_thread, require_room, thread_space};
use crate::parallel::{self, CHUNK};
use crate::problem::ProblemError;

/// With no more rows, even a dense problem gains less from threads than they take to start.
pub(crate) const TINY: usize = 512;

/// A pool of [`Settings::threads`](super::Settings::threads) threads, started when first needed.
///
/// `fork` copies a pool but not its threads, so a child process starts its own.
#[derive(Default)]
pub(crate) struct Pool {
    threads: Option<ThreadPool>,
    /// The process that started `threads`.
    owner: u32,
}

impl Pool {
    /// Runs `job`, whose loops have about `size` items, on `threads` threads or else on rayon's
    /// current pool. A tiny one runs on the caller's thread.
    pub fn run<T: Send>(
        &mut self,
        threads: Option<usize>,
        size: usize,
        job: impl FnOnce() -> T + Send,
    ) -> Result<T, SolveError> {
        if size <= TINY || parallel::is_sequential() {
            prepare_thread().map_err(ProblemError::from)?;
            return Ok(parallel::sequential(job));
        }
        self.abandon_if_forked();
        if let (None, Some(threads)) = (&self.threads, threads) {
            if is_limited() {
                require_room(thread_space(threads)).map_err(ProblemError::from)?;
            }
            let pool = ThreadPoolBuilder::new().num_threads(threads).build();
            self.threads = Some(pool.map_err(|cause| SolveError::Threads(cause.to_string()))?);
            self.owner = std::process::id();
        }
        if is_limited() {
            self.prepare_threads().map_err(ProblemError::from)?;
        }
        // On a thread of the pool a parallel loop costs a queue push, not a wake-up and a wait.
        Ok(match &self.threads {
            Some(pool) => pool.install(job),
            None if size > CHUNK => rayon::scope(|_| job()),
            None => job(),
        })
    }

    /// Lets the threads take their buffers, one after the other.
    fn prepare_threads(&self) -> Result<(), Shortage> {
        let turn = Mutex::new(());
        let prepare = |_: BroadcastContext<'_>| {
            let _turn = turn.lock();
            prepare_thread()
        };
        match &self.threads {
            Some(pool) => pool.broadcast(prepare).into_iter().collect(),
            None => rayon::broadcast(prepare)
                .into_iter()
                .chain([prepare_thread()])
                .collect(),
        }
    }

    /// Dropping a copied pool would take locks that its lost threads may hold, so it is leaked.
    fn abandon_if_forked(&mut self) {
        if self.threads.is_some() && self.owner != std::process::id() {
            std::mem::forget(self.threads.take());
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.abandon_if_forked();
    }
}
