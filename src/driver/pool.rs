//! The threads that a solve runs on.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use rayon::{BroadcastContext, ThreadPool, ThreadPoolBuilder};

use super::error::SolveError;
use super::settings::Settings;
use crate::counters::{Preparation, count};
use crate::linalg::{is_limited, prepare_thread, require_room, thread_space};
use crate::parallel::{self, CHUNK};
use crate::problem::ProblemError;

/// With no more rows, even a dense problem gains less from threads than they take to wake.
const TINY: usize = 512;

/// How often a thread that waits for a pool asks whether the run is interrupted.
const WAIT: Duration = Duration::from_millis(20);

thread_local! {
    /// The pool that this thread has used last. It is taken out for a run, so a solve within the
    /// user's function gets another.
    static IDLE: Cell<Option<Pool>> = const { Cell::new(None) };
}

/// Whether a job whose loops have about `size` items runs on the caller's thread alone.
pub(super) fn stays_on_caller(settings: &Settings, size: usize) -> bool {
    size <= TINY || settings.threads == Some(1) || parallel::is_sequential()
}

/// Runs `job`, whose loops have about `size` items, on the threads of the `settings`.
pub(crate) fn on_threads<T: Send>(
    settings: &Settings,
    size: usize,
    job: impl FnOnce() -> T + Send,
) -> Result<T, SolveError> {
    if stays_on_caller(settings, size) {
        return on_caller(job);
    }
    if settings.threads.is_some() {
        return on_own_pool(settings, |_sender| job(), |()| ());
    }
    prepare_thread().map_err(ProblemError::from)?;
    prepare_threads(|prepare| rayon::broadcast(prepare))?;
    // On a thread of the pool a parallel loop costs a queue push, not a wake-up and a wait.
    Ok(if size > CHUNK {
        rayon::scope(|_| job())
    } else {
        job()
    })
}

pub(super) fn on_caller<T>(job: impl FnOnce() -> T) -> Result<T, SolveError> {
    prepare_thread().map_err(ProblemError::from)?;
    Ok(parallel::sequential(job))
}

/// Runs `job` on a pool that nothing else uses. Until the job drops its sender, this thread will
/// `serve` each message, and look for an interrupt.
pub(super) fn on_own_pool<T: Send, M: Send>(
    settings: &Settings,
    job: impl FnOnce(Sender<M>) -> T + Send,
    mut serve: impl FnMut(M),
) -> Result<T, SolveError> {
    let size = settings.threads.unwrap_or_else(rayon::current_num_threads);
    let pool = Pool::take(size)?;
    let mut outcome = None;
    if let Some(threads) = &pool.threads {
        prepare_threads(|prepare| threads.broadcast(prepare))?;
        threads.in_place_scope(|scope| {
            let (sender, receiver) = channel();
            scope.spawn(|_| outcome = Some(job(sender)));
            loop {
                match receiver.recv_timeout(WAIT) {
                    Ok(message) => serve(message),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
                if let (Some(ask), Some(flag)) = (settings.ask_interrupt, &settings.interrupt) {
                    flag.fetch_or(ask(), Ordering::Relaxed);
                }
            }
        });
    }
    // A thread that is ending has no place for the pool, which is then dropped.
    let _ = IDLE.try_with(|idle| idle.set(Some(pool)));
    outcome.ok_or_else(|| SolveError::Threads("the job was not run".into()))
}

type Prepare<'a> = &'a (dyn Fn(BroadcastContext<'_>) -> Result<(), ProblemError> + Sync);

/// Under a limit on the address space, lets the threads take their buffers, one after the other.
fn prepare_threads(
    broadcast: impl FnOnce(Prepare<'_>) -> Vec<Result<(), ProblemError>>,
) -> Result<(), ProblemError> {
    if !is_limited() {
        return Ok(());
    }
    let turn = Mutex::new(());
    let outcomes = broadcast(&|_| {
        let _turn = turn.lock();
        Ok(prepare_thread()?)
    });
    outcomes.into_iter().collect()
}

/// `fork` copies a pool but not its threads, so a child process starts its own.
struct Pool {
    /// `None` only while it is dropped.
    threads: Option<ThreadPool>,
    size: usize,
    /// The process that started the threads.
    owner: u32,
}

impl Pool {
    /// This thread's idle pool if it has this `size`, or else a new one.
    fn take(size: usize) -> Result<Self, SolveError> {
        let owner = std::process::id();
        let idle = IDLE.try_with(Cell::take).ok().flatten();
        if let Some(pool) = idle.filter(|pool| (pool.size, pool.owner) == (size, owner)) {
            return Ok(pool);
        }
        if is_limited() {
            require_room(thread_space(size)).map_err(ProblemError::from)?;
        }
        count(Preparation::ThreadPool);
        let threads = ThreadPoolBuilder::new().num_threads(size).build();
        Ok(Self {
            threads: Some(threads.map_err(|cause| SolveError::Threads(cause.to_string()))?),
            size,
            owner,
        })
    }
}

impl Drop for Pool {
    /// Dropping a copied pool would take locks that its lost threads may hold, so it is leaked.
    fn drop(&mut self) {
        if self.owner != std::process::id() {
            std::mem::forget(self.threads.take());
        }
    }
}
