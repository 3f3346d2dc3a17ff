//! Gain, phase and delay margins of a stable loop, over all of its crossings.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::grid::{At, Between, Grid, decibels, magnitude};

/// A crossing of the real axis nearer to zero than this is rounding.
const NEGLIGIBLE_GAIN: f64 = 1e-9;
const LONGEST_STEP: f64 = 0.1;

pub struct Margins {
    pub gain_db: Option<f64>,
    pub phase_deg: Option<f64>,
    pub delay_samples: Option<f64>,
}

pub fn margins(loop_gain: &[Complex64], grid: &Grid) -> Margins {
    let mut margins = Margins { gain_db: None, phase_deg: None, delay_samples: None };
    let lower = |margin: &mut Option<f64>, value: f64| *margin = Some(margin.map_or(value, |m| m.min(value)));
    // The real-axis crossing nearest to −1 in dB, as a gain of at most 1.
    let mut nearest = NEGLIGIBLE_GAIN;
    let nearness = |real: f64| if real < -1.0 { -1.0 / real } else { -real };
    for end in [loop_gain[0], loop_gain[loop_gain.len() - 1]] {
        nearest = nearest.max(nearness(end.re));
    }
    let mut last = (0.0, loop_gain[0]);
    for next in samples(loop_gain) {
        let ((_, from), (_, to)) = (last, next);
        let leftmost = from.re.min(to.re) - (from - to).l1_norm();
        if (from.im < 0.0) != (to.im < 0.0) && -leftmost > nearest {
            nearest = nearest.max(nearness(crossing(loop_gain, last, next.0, |l| l.im < 0.0).1.re));
        }
        if (from.norm_sqr() < 1.0) != (to.norm_sqr() < 1.0) {
            let (position, value) = crossing(loop_gain, last, next.0, |l| l.norm_sqr() < 1.0);
            lower(&mut margins.phase_deg, (PI - value.arg().abs()).to_degrees());
            lower(&mut margins.delay_samples, (PI + value.arg()) / (TAU * position / grid.length as f64));
        }
        last = next;
    }
    margins.gain_db = (nearest > NEGLIGIBLE_GAIN).then(|| -decibels(nearest * nearest));
    margins
}

/// Positions after DC and L there. A step that could carry L into the unit circle and out again is divided.
fn samples(loop_gain: &[Complex64]) -> impl Iterator<Item = (f64, Complex64)> {
    loop_gain.windows(2).enumerate().flat_map(move |(index, pair)| {
        let length = (pair[1] - pair[0]).l1_norm();
        let is_near = length > LONGEST_STEP && magnitude(pair[1]) < 1.0 + length;
        let pieces = if is_near { (length / LONGEST_STEP).min(4096.0) as usize + 1 } else { 1 };
        let inner = (1..pieces).map(move |piece| index as f64 + piece as f64 / pieces as f64);
        inner
            .map(|position| (position, Between::new(position).of(loop_gain)))
            .chain([((index + 1) as f64, pair[1])])
    })
}

/// Bisects for the place between two positions where `side` changes.
fn crossing(
    loop_gain: &[Complex64],
    (from, first): (f64, Complex64),
    to: f64,
    side: fn(Complex64) -> bool,
) -> (f64, Complex64) {
    let (mut position, mut step) = ((from + to) / 2.0, (to - from) / 4.0);
    loop {
        let value = Between::new(position).of(loop_gain);
        if step < 1e-6 * (to - from) {
            return (position, value);
        }
        position += if side(value) == side(first) { step } else { -step };
        step /= 2.0;
    }
}

/// The gain margin in dB and the phase margin in degrees of any loop outside the hyperbola.
pub fn guaranteed(rho: f64, varrho: f64) -> (f64, f64) {
    let cosine = rho * (varrho * varrho + 1.0 - rho * rho).sqrt() / varrho;
    (-20.0 * rho.log10(), cosine.min(1.0).acos().to_degrees())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_settings_guarantee_its_margins() {
        let (gain, phase) = guaranteed(0.8, 2.0);
        assert!((gain - 1.938).abs() < 1e-3 && (phase - 33.36).abs() < 0.01, "{gain} {phase}");
    }

    #[test]
    fn a_delayed_average_has_its_closed_form_margins() {
        // L = 1.6 cos(ω/2) e^(−1.5jω): −180° at ω = 2π/3, where |L| = 0.8.
        let grid = Grid::new(48_000.0, 64, 3);
        let found = margins(&grid.spectrum(&[0.0, 0.8, 0.8]), &grid);
        let crossover = 2.0 * (1.0 / 1.6f64).acos();
        let lag = PI - 1.5 * crossover;
        assert!((found.gain_db.unwrap() + 20.0 * 0.8f64.log10()).abs() < 1e-6);
        assert!((found.phase_deg.unwrap() - lag.to_degrees()).abs() < 1e-5);
        assert!((found.delay_samples.unwrap() - lag / crossover).abs() < 1e-6);
    }

    #[test]
    fn a_pass_through_the_unit_circle_between_two_points_is_found() {
        // L = 4000 (1 + z⁻¹ + z⁻²) z⁻¹ passes through zero at ω = 2π/3, at 60° to the negative axis.
        let grid = Grid::new(48_000.0, 64, 4);
        let found = margins(&grid.spectrum(&[0.0, 4e3, 4e3, 4e3]), &grid);
        assert!((found.phase_deg.unwrap() - 60.0).abs() < 0.05);
    }

    #[test]
    fn a_loop_without_crossings_has_no_margins() {
        let grid = Grid::new(48_000.0, 64, 3);
        let found = margins(&grid.spectrum(&[0.5, 0.1]), &grid);
        assert_eq!((found.gain_db, found.phase_deg, found.delay_samples), (None, None, None));
    }
}
