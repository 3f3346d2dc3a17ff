//! How a caller watches, stops and speeds up a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    #[error("the run was stopped")]
    Stopped,
    #[error("the job cannot run on these calibrations: {0}")]
    Mismatch(String),
    #[error("no controller passed verification: {0}")]
    Unverified(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// `design`, `simulation`, `comparison` or `validation`.
    pub stage: &'static str,
    /// Of the whole run, from 0 to 1.
    pub fraction: f64,
}

/// The default never stops, reports to nobody and uses one thread.
#[derive(Clone, Default)]
pub struct Control {
    stop: Arc<AtomicBool>,
    on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    threads: usize,
}

impl Control {
    /// Setting `stop` ends the run with [`RunError::Stopped`].
    pub fn stopped_by(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// `on_progress` is called often and from any thread, so it should only note the value.
    pub fn reporting_to(self, on_progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(on_progress)), ..self }
    }

    /// More threads change the time and the memory, never the result.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub fn check(&self) -> Result<(), RunError> {
        if self.stop.load(Ordering::Relaxed) { Err(RunError::Stopped) } else { Ok(()) }
    }
}
