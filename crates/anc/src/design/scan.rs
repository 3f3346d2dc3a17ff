//! Looks over the dense grid for the places where a controller breaks a limit.

use super::polynomial::response;
use super::problem::Problem;
use super::slack::{bearing, evaluate};
use crate::lanes::{Complex, LANES, Real, vectorised};
use crate::limits::MAX_LOUDSPEAKERS;
use crate::report::Limit;

/// A slack above minus this passes: 0.003 dB, of which the tightening of the limits takes back 0.002.
pub const TOLERANCE: f64 = 3.5e-4;

pub struct Scan {
    /// On all the DFT bins.
    pub cost: f64,
    /// The least slack among `broken_at_hz`, or zero.
    pub worst: f64,
    pub broken_at_hz: Vec<f64>,
}

pub fn scan(problem: &Problem, coefficients: &[f64]) -> Scan {
    let limits = problem.terms.limits();
    let mut kinds: Vec<Limit> = Vec::new();
    let kind_of_slot: Vec<_> = limits
        .iter()
        .map(|limit| {
            kinds.iter().position(|kind| kind == limit).unwrap_or_else(|| {
                kinds.push(*limit);
                kinds.len() - 1
            })
        })
        .collect();
    let rows = problem.dense.rows();
    let mut least = vec![Real::splat(f64::INFINITY); kinds.len() * rows];
    let sum = least_slacks(problem, coefficients, &kind_of_slot, &mut least);

    let mut scan =
        Scan { cost: problem.terms.cost(problem.floor + sum), worst: 0.0, broken_at_hz: Vec::new() };
    let last = problem.dense_points - 1;
    for slacks in least.chunks(rows) {
        // The response is even about DC and half the rate.
        let at = |point: usize| {
            let point = point.min(2 * last - point);
            slacks[point / LANES].0[point % LANES]
        };
        let near = slacks.iter().enumerate().filter(|(_, row)| row.least() < 0.1);
        for point in near.flat_map(|(row, _)| row * LANES..=last.min(row * LANES + LANES - 1)) {
            let (left, here, right) = (at(point.abs_diff(1)), at(point), at(point + 1));
            if here < left && here <= right {
                let offset = (left - right) / (2.0 * (left - 2.0 * here + right));
                let bottom = here - (left - right) * offset / 4.0;
                if bottom < -TOLERANCE {
                    scan.worst = scan.worst.min(bottom);
                    scan.broken_at_hz.push((point as f64 + offset) * problem.dense_step_hz());
                }
            }
        }
    }
    scan
}

vectorised! {
    /// Returns the objective's sum.
    fn least_slacks(problem: &Problem, coefficients: &[f64], kind_of_slot: &[usize], least: &mut [Real]) -> f64 {
        let (table, terms) = (&problem.dense, &problem.terms);
        let mut slacks = vec![Real::ZERO; kind_of_slot.len()];
        let filters = &mut [Complex::ZERO; MAX_LOUDSPEAKERS][..terms.speakers];
        let mut sum = Real::ZERO;
        for (row, &delay) in table.delays.iter().enumerate() {
            for (filter, taps) in filters.iter_mut().zip(coefficients.chunks_exact(terms.taps)) {
                *filter = response(taps, delay);
            }
            let bearing = if terms.blend_limit { bearing(table, row, filters) } else { Complex::ONE };
            sum += evaluate(table, row, filters, bearing, &mut slacks);
            for (&slack, &kind) in slacks.iter().zip(kind_of_slot) {
                let entry = &mut least[kind * table.rows() + row];
                *entry = entry.min(slack);
            }
        }
        sum.sum()
    }
}
