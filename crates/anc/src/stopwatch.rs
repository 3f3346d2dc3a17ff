//! Adds up the time spent in FFTs and factorisations: the floor that the benchmark compares a design with.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

static NANOSECONDS: AtomicU64 = AtomicU64::new(0);

pub(crate) fn timed<R>(work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    NANOSECONDS.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    result
}

/// Over all the designs and verifications of this process so far. Not a stable interface.
#[doc(hidden)]
pub fn time_in_ffts_and_factorisations() -> Duration {
    Duration::from_nanos(NANOSECONDS.load(Ordering::Relaxed))
}
