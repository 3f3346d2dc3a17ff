//! The thread that computes one job.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use quietzone_anc::{Control, RunError};
use quietzone_store::{Outcome, Progress};
use tokio::sync::oneshot;

use crate::stored::{self, Inputs};
use crate::{Engine, failed};

/// The engine looks at its stop flag far more often than this, except inside one very large factorisation.
const TIME_TO_STOP: Duration = Duration::from_secs(1);

/// The solver's thread is still computing a job that has been given up. Only ending the process stops it.
#[derive(Debug, thiserror::Error)]
#[error("the solver did not stop when asked")]
pub struct SolverStuck;

pub struct Solver {
    stop: Arc<AtomicBool>,
    progress: Arc<Mutex<Option<quietzone_anc::Progress>>>,
    /// The thread holds this for as long as it lives.
    alive: Arc<tokio::sync::Mutex<()>>,
}

impl Solver {
    pub fn new() -> Self {
        Self { stop: Arc::default(), progress: Arc::default(), alive: Arc::default() }
    }

    /// Dropping the future leaves the thread running: call `stop`, then `ended`.
    pub async fn run(&self, engine: Engine, inputs: Inputs, threads: usize) -> Outcome {
        let progress = self.progress.clone();
        let control = Control::default()
            .stopped_by(self.stop.clone())
            .reporting_to(move |now| *progress.lock().unwrap_or_else(PoisonError::into_inner) = Some(now))
            .with_threads(threads);
        let alive = self.alive.clone().lock_owned().await;
        let (sender, outcome) = oneshot::channel();
        let span = tracing::Span::current();
        let started =
            std::thread::Builder::new().name("solver".to_owned()).stack_size(16 << 20).spawn(move || {
                let _held = (alive, span.enter());
                let outcome = catch_unwind(AssertUnwindSafe(|| compute(engine, inputs, &control)));
                let _ = sender.send(outcome.unwrap_or_else(|panic| panicked(&*panic)));
            });
        match started {
            Ok(_) => outcome.await.unwrap_or_else(|_| panicked(&())),
            Err(error) => failed("internal", format!("The worker could not start a thread: {error}.")),
        }
    }

    pub fn progress(&self) -> Progress {
        let latest = *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        latest.filter(|now| now.fraction.is_finite()).map_or_else(Progress::default, |now| Progress {
            fraction: (now.fraction.clamp(0.0, 1.0) * 1e3).floor() / 1e3,
            stage: Some(now.stage.to_owned()),
        })
    }

    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    pub async fn ended(&self) -> Result<(), SolverStuck> {
        tokio::time::timeout(TIME_TO_STOP, self.alive.lock()).await.map(drop).map_err(|_| SolverStuck)
    }
}

fn compute(engine: Engine, inputs: Inputs, control: &Control) -> Outcome {
    let (calibrations, job) = match inputs.decode() {
        Ok(decoded) => decoded,
        Err(error) => return undecodable(&error),
    };
    match engine(&calibrations, &job, control) {
        Ok(report) => Outcome::Succeeded {
            result: stored::document(&report),
            headline: stored::text(&report.headline()),
        },
        Err(error @ RunError::Unverified(_)) => failed("unverified", error.to_string()),
        Err(error) => failed("cannot_run", error.to_string()),
    }
}

pub fn undecodable(error: &dyn std::error::Error) -> Outcome {
    failed("undecodable", format!("The stored job cannot be read: {error}."))
}

fn panicked(panic: &(dyn Any + Send)) -> Outcome {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    failed("panic", format!("The job ran into a fault in quietzone: {}.", message.unwrap_or("no message")))
}
