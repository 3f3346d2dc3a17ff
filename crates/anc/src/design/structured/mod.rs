//! The fast solver: a primal-dual interior-point method whose Newton systems are built by FFT.

mod derivatives;
mod descent;
mod hessian;
mod lags;
mod newton;
mod state;

use self::descent::{Descent, Start};
pub use self::lags::Plan;
use super::problem::Problem;
use super::{Candidate, Optimiser, knob};
use crate::RunError;
use crate::control::Task;

/// The gap is in nepers of power, so this is 0.004 dB.
const FINAL_GAP: f64 = 1e-3;

pub struct Structured<'a> {
    best: Descent<'a>,
    starts: usize,
    other_iterations: usize,
}

impl<'a> Structured<'a> {
    pub fn new(problem: &'a Problem<'a>, plan: &'a Plan, task: &Task) -> Result<Self, RunError> {
        let starts = [Start { barrier: knob("MU", 100.0), evenness: knob("EVEN", 1.0) }];
        let mut descents = task.map(starts, |start, task| {
            let mut descent = Descent::new(problem, plan, start);
            descent.descend(0.03, false, task)?;
            Ok(descent)
        })?;
        descents.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let other_iterations = descents[1..].iter().map(|descent| descent.iterations).sum();
        Ok(Self { best: descents.swap_remove(0), starts: starts.len(), other_iterations })
    }
}

impl Optimiser for Structured<'_> {
    fn optimise(&mut self, also_at_hz: &[f64], task: &Task) -> Result<Candidate, RunError> {
        self.best.add(also_at_hz, task)?;
        self.best.descend(knob("GAP", FINAL_GAP), true, task)?;
        let iterations = self.other_iterations + self.best.iterations;
        Ok(Candidate::new(
            self.best.coefficients(),
            !self.best.stalled,
            iterations,
            self.starts,
            self.best.duals(),
        ))
    }
}
