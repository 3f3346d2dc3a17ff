//! Gain, phase and delay margins of a stable loop, over all of its crossings.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::grid::{At, Between, Grid, decibels};

/// A crossing of the real axis nearer to zero than this is rounding.
const NEGLIGIBLE_GAIN: f64 = 1e-9;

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
    for (index, pair) in loop_gain.windows(2).enumerate() {
        let leftmost = pair[0].re.min(pair[1].re) - (pair[0] - pair[1]).l1_norm();
        if (pair[0].im < 0.0) != (pair[1].im < 0.0) && -leftmost > nearest {
            nearest = nearest.max(nearness(crossing(loop_gain, index, |l| l.im < 0.0).1.re));
        }
        if (pair[0].norm_sqr() < 1.0) != (pair[1].norm_sqr() < 1.0) {
            let (position, value) = crossing(loop_gain, index, |l| l.norm_sqr() < 1.0);
            lower(&mut margins.phase_deg, (PI - value.arg().abs()).to_degrees());
            lower(&mut margins.delay_samples, (PI + value.arg()) / (TAU * position / grid.length as f64));
        }
    }
    margins.gain_db = (nearest > NEGLIGIBLE_GAIN).then(|| -decibels(nearest * nearest));
    margins
}

/// Bisects the step after `index` for the place where `side` changes.
fn crossing(loop_gain: &[Complex64], index: usize, side: fn(Complex64) -> bool) -> (f64, Complex64) {
    let (mut position, mut step) = (index as f64 + 0.5, 0.25);
    loop {
        let value = Between::new(position).of(loop_gain);
        if step < 1e-6 {
            return (position, value);
        }
        position += if side(value) == side(loop_gain[index]) { step } else { -step };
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
    fn a_loop_without_crossings_has_no_margins() {
        let grid = Grid::new(48_000.0, 64, 3);
        let found = margins(&grid.spectrum(&[0.5, 0.1]), &grid);
        assert_eq!((found.gain_db, found.phase_deg, found.delay_samples), (None, None, None));
    }
}
