//! One start: follows the central path from W = 0, and adds the frequencies where a limit turns out to bind.

use super::lags::Plan;
use super::newton::Newton;
use super::state::{Iterate, Points};
use crate::RunError;
use crate::control::Task;
use crate::design::knob;
use crate::design::problem::Problem;
use crate::design::scan::scan;
use crate::design::table::Table;
use crate::lanes::{LANES, Real};
use crate::report::Limit;

const MAX_ITERATIONS: usize = 1500;
/// A limit broken by more than this may have let the loop slip round −1, from where no step leads back.
const GROSS_BREACH: f64 = 0.25;

/// What sets one start apart from another, since the problem has many local optima.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    /// The barrier's whole weight at first. A heavy barrier finds broad optima, and a light one greedy ones.
    pub barrier: f64,
    /// 0 weighs every point alike, which favours the frequencies where they crowd; 1 every hertz.
    pub evenness: f64,
}

pub struct Descent<'a> {
    problem: &'a Problem<'a>,
    plan: &'a Plan,
    points: Points,
    iterate: Iterate,
    /// The last iterate that a scan found no gross breach in.
    checkpoint: Iterate,
    /// The paper's μ of interior-point methods.
    barrier: f64,
    /// The barrier's whole weight over `barrier`.
    barrier_terms: f64,
    left_out: f64,
    pub iterations: usize,
    /// On all the DFT bins, at the last scan.
    pub cost: f64,
    /// Out of iterations or precision.
    pub stalled: bool,
}

impl<'a> Descent<'a> {
    pub fn new(problem: &'a Problem<'a>, plan: &'a Plan, start: Start) -> Self {
        let mut points = Points::new(problem.sparse.clone(), plan);
        points.emphasis = emphasis(&points.table, start.evenness);
        let barrier_terms = (points.table.rows() * LANES * problem.terms.limits().len()) as f64;
        let barrier = start.barrier / barrier_terms;
        let mut iterate = Iterate { coefficients: vec![0.0; problem.terms.unknowns()], ..Iterate::default() };
        iterate.settle(problem, &mut points, barrier);
        let checkpoint = iterate.clone();
        Self {
            problem,
            plan,
            points,
            iterate,
            checkpoint,
            barrier,
            barrier_terms,
            left_out: 1.0,
            iterations: 0,
            cost: 0.0,
            stalled: false,
        }
    }

    pub fn coefficients(&self) -> &[f64] {
        &self.iterate.coefficients
    }

    /// A bound on what is left to gain, if the problem were convex.
    pub fn gap(&self) -> f64 {
        self.barrier * self.barrier_terms
    }

    /// Goes on until the gap is down to `gap`; with `clean`, also until the scan finds no limit broken.
    pub fn descend(&mut self, gap: f64, clean: bool, task: &Task) -> Result<(), RunError> {
        let mut newton = Newton::new(self.problem, self.plan);
        let first_gap = self.gap().max(2.0 * gap);
        let (centred, shrink) = (knob("CENTRED", 0.002), knob("SHRINK", 0.3));
        while !self.stalled {
            task.reach((first_gap / self.gap()).ln() / (first_gap / gap).ln())?;
            let before = self.iterations;
            loop {
                task.check()?;
                let step = newton.step(&self.points, &mut self.iterate, self.barrier, &mut self.left_out);
                self.iterations += 1;
                if knob("TRACE", 0.0) > 1.0
                    && let Some(step) = &step
                {
                    eprintln!(
                        "      dec {:.2e} size {:.3} left {:.4} obj {:.3} shifted {}",
                        step.decrement / self.gap(),
                        step.size,
                        self.left_out,
                        -4.343 * self.problem.terms.cost(self.iterate.sum),
                        self.iterate.is_shifted
                    );
                }
                self.stalled = step.is_none() || self.iterations >= MAX_ITERATIONS;
                if self.stalled
                    || step
                        .is_some_and(|step| step.decrement < centred * self.gap() && !self.iterate.is_shifted)
                {
                    break;
                }
            }
            let found = scan(self.problem, &self.iterate.coefficients);
            if knob("TRACE", 0.0) > 0.0 {
                eprintln!(
                    "   gap {:.1e} its {} points {} obj {:.3} ({:.3}) broken {} worst {:.4} left {:.4}",
                    self.gap(),
                    self.iterations - before,
                    self.points.table.rows() * 8,
                    -4.343 * found.cost,
                    -4.343 * self.problem.terms.cost(self.iterate.sum),
                    found.broken_at_hz.len(),
                    found.worst,
                    self.left_out
                );
            }
            if found.worst < -GROSS_BREACH {
                self.iterate.clone_from(&self.checkpoint);
                self.add(&found.broken_at_hz, task)?;
                continue;
            }
            self.checkpoint.clone_from(&self.iterate);
            self.cost = found.cost;
            let arrived = self.gap() <= gap * 1.001;
            if arrived && clean && found.broken_at_hz.is_empty() {
                break;
            }
            self.add(&found.broken_at_hz, task)?;
            if arrived && !clean {
                self.barrier *= shrink;
                break;
            }
            if !arrived {
                self.barrier = (self.barrier * shrink).max(gap / self.barrier_terms);
            }
        }
        Ok(())
    }

    /// Holds the limits at these frequencies too.
    pub fn add(&mut self, hz: &[f64], task: &Task) -> Result<(), RunError> {
        let table = Table::at(self.problem.scene, self.problem.terms, &self.problem.fill_rows(hz), task)?;
        self.points.append(Points::new(table, self.plan));
        self.iterate.settle(self.problem, &mut self.points, self.barrier);
        Ok(())
    }

    /// Slacks are relative, so the sum of a limit's duals is what loosening it would gain.
    pub fn duals(&self) -> impl Iterator<Item = (Limit, f64)> {
        self.problem.terms.limits().into_iter().cycle().zip(self.iterate.duals.iter().map(|dual| dual.sum()))
    }
}

/// Each point's spacing to the power `evenness`, with a mean of 1.
fn emphasis(table: &Table, evenness: f64) -> Vec<Real> {
    let hz: Vec<_> = table.levels.iter().flat_map(|levels| levels.hz.0).collect();
    let mut order: Vec<_> = (0..hz.len()).collect();
    order.sort_by(|&a, &b| hz[a].total_cmp(&hz[b]));
    let mut weights = vec![0.0; hz.len()];
    for (rank, &point) in order.iter().enumerate() {
        // Rows are filled with repeats, so the spacing is taken over more than a row.
        let (low, high) = (rank.saturating_sub(LANES), (rank + LANES).min(hz.len() - 1));
        weights[point] = ((hz[order[high]] - hz[order[low]]) / (high - low) as f64).powf(evenness);
    }
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    Real::pack(&weights).into_iter().map(|row| row / mean).collect()
}
