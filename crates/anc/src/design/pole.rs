//! Searches for the Laguerre pole with the best objective.

use super::{Designed, design_with_pole};
use crate::control::Task;
use crate::limits::{MAX_FILTER_SPAN, MAX_LAGUERRE_POLE};
use crate::{RunError, Scene};

/// A pole is worth trying until its corner is as low as this.
const LOWEST_CORNER_HZ: f64 = 100.0;

/// Doubles the filters' reach until that stops helping, then looks between the best and its neighbours.
/// FIR filters come first, so the result is never worse than theirs.
pub fn search(scene: &Scene, task: &Task) -> Result<Designed, RunError> {
    let longest = (scene.rate / (std::f64::consts::PI * LOWEST_CORNER_HZ))
        .min(MAX_FILTER_SPAN / scene.design.taps as f64);
    let doublings = longest.log2().floor();
    let share = 1.0 / (doublings + 3.0);
    let (mut iterations, mut starts) = (0, 0);
    let mut attempt = |octaves: f64| {
        let stretch = octaves.exp2();
        let pole = ((1e3 * (stretch - 1.0) / (stretch + 1.0)).floor() / 1e3).min(MAX_LAGUERRE_POLE);
        let designed = design_with_pole(scene, pole, &task.part(share))?;
        iterations += designed.solver.iterations;
        starts += designed.solver.starts;
        Ok((octaves, designed))
    };
    let better = |best: (f64, Designed), other: (f64, Designed)| {
        if other.1.verdict.objective_db > best.1.verdict.objective_db { other } else { best }
    };
    let (mut best, mut octaves) = (attempt(0.0)?, 1.0);
    while octaves <= doublings && octaves <= best.0 + 2.0 {
        best = better(best, attempt(octaves)?);
        octaves += 1.0;
    }
    for octaves in
        [best.0 - 0.5, best.0 + 0.5].into_iter().filter(|octaves| (0.0..=longest.log2()).contains(octaves))
    {
        best = better(best, attempt(octaves)?);
    }
    let mut designed = best.1;
    (designed.solver.iterations, designed.solver.starts) = (iterations, starts);
    Ok(designed)
}
