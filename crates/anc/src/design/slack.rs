//! The objective and the limits at the frequencies of one row.
//!
//! A slack is positive within its limit, and near the limit it is the relative room that is left.

use num_complex::Complex64;

use super::table::Table;
use super::terms::Terms;
use crate::lanes::{Complex, Real};

/// Rounds the corner of |V| at zero in the uncertainty limit.
pub const ROUNDING_SQUARED: f64 = 1e-4;
/// Blends keep |1 + L| above this share of 1/G2.
pub const BLEND_CLEARANCE: f64 = 0.1;

/// Σ path · filter, or zero without paths.
#[inline(always)]
pub fn apply(paths: &[Complex], filters: &[Complex]) -> Complex {
    let mut sum = Complex::ZERO;
    if paths.is_empty() {
        return sum;
    }
    for (path, filter) in paths[..filters.len()].iter().zip(filters) {
        sum += *path * *filter;
    }
    sum
}

#[inline(always)]
fn hyperbola(terms: &Terms, loop_gain: Complex) -> Real {
    loop_gain.re * terms.inverse_rho + (loop_gain.im * loop_gain.im * terms.inverse_minor + 1.0).sqrt()
}

/// Fills `slacks` in the order of [`Terms::limits`], and returns the row's part of the objective's sum.
/// Under the blend limit, every 1 + L must lie on the side of zero that `bearing` points to.
#[inline(always)]
pub fn evaluate(
    table: &Table,
    row: usize,
    filters: &[Complex],
    bearing: Complex,
    slacks: &mut [Real],
) -> Real {
    let (terms, levels) = (&table.terms, &table.levels[row]);
    let mut slacks = Slots { slacks, next: 0 };
    for filter in filters {
        slacks.push((Real::ONE - filter.norm_sqr() * levels.inverse_max_gain_squared) * 0.5);
    }
    if terms.out_of_ear_limit {
        slacks.push(hyperbola(terms, apply(table.out_of_ear(row), filters)));
    }
    let mut sum = Real::ZERO;
    for fit in 0..terms.fits {
        let noise = table.noise(row, fit);
        let loop_gain = apply(table.open_loop(row, fit), filters);
        let difference = Complex::ONE + loop_gain;
        let squared = difference.norm_sqr();
        slacks.push(hyperbola(terms, loop_gain));
        slacks.push(squared.sqrt() * levels.max_amplification - 1.0);
        let mut residual = Real::ZERO;
        if terms.residual_power || terms.ear_drum_limit {
            residual = (noise.coherence + apply(table.residual(row, fit), filters)).norm_sqr() / squared;
        }
        sum += noise.weight * if terms.residual_power { residual } else { squared };
        if terms.ear_drum_limit {
            slacks.push((Real::ONE - residual * noise.inverse_max_residual_squared) * 0.5);
        }
        if terms.uncertainty_limit {
            let (centre, radii_squared) = table.disc(row, fit);
            let mut room = (Complex::ONE + apply(centre, filters)).norm_sqr().sqrt() - noise.clearance;
            for (filter, &radius_squared) in filters.iter().zip(radii_squared) {
                room = room - (radius_squared * filter.norm_sqr() + rounding_squared(terms)).sqrt();
            }
            slacks.push(room);
        }
        if terms.blend_limit {
            slacks.push(bearing.conj().dot(difference) * levels.max_amplification - BLEND_CLEARANCE);
        }
    }
    sum
}

#[inline(always)]
pub fn rounding_squared(terms: &Terms) -> f64 {
    ROUNDING_SQUARED / (terms.speakers * terms.speakers) as f64
}

/// The middle of the fan that 1 + L of all the fits spans, which the hyperbola keeps off the negative axis.
pub fn bearing(table: &Table, row: usize, filters: &[Complex]) -> Complex {
    let (mut lowest, mut highest) = (Real::splat(f64::INFINITY), Real::splat(f64::NEG_INFINITY));
    for fit in 0..table.terms.fits {
        let difference = Complex::ONE + apply(table.open_loop(row, fit), filters);
        let angles = Real(std::array::from_fn(|lane| difference.lane(lane).arg()));
        (lowest, highest) = (lowest.min(angles), highest.max(angles));
    }
    Complex::from_lanes(|lane| Complex64::cis((lowest.0[lane] + highest.0[lane]) / 2.0))
}

struct Slots<'a> {
    slacks: &'a mut [Real],
    next: usize,
}

impl Slots<'_> {
    #[inline(always)]
    fn push(&mut self, slack: Real) {
        self.slacks[self.next] = slack;
        self.next += 1;
    }
}
