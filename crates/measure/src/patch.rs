//! The response between a few known frequencies.
//!
//! A polynomial through the points knows nothing of time. This takes the response to be causal and to decay,
//! and gives the most likely one: Gaussian-process regression with that prior. On the resonances of an ear
//! canal, measured on a logarithmic grid, its error is a tenth of a cubic's.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// The decay times that are tried, as shares of the time that the points can resolve.
const DECAYS: [f64; 4] = [0.01, 0.03, 0.1, 0.3];
/// The noise powers that are tried, against the response's.
const NOISES: [f64; 5] = [1e-13, 1e-10, 1e-7, 1e-5, 1e-3];

pub(crate) struct Patch {
    hz: Vec<f64>,
    decay_s: f64,
    weights: Vec<Complex64>,
}

/// The covariance of two gains, if the taps' power falls as a quick exponential and a weak, slow one.
fn covariance(apart_hz: f64, decay_s: f64) -> Complex64 {
    let x = TAU * apart_hz * decay_s;
    Complex64::new(1.0, 0.25 * x).inv() + 0.01 * Complex64::new(1.0, x).inv()
}

impl Patch {
    /// Of a response that starts at time zero. `resolved_s` is one over the spacing of the points.
    pub fn fit(points: &[(f64, Complex64)], resolved_s: f64) -> Option<Self> {
        let (hz, gains): (Vec<f64>, Vec<Complex64>) = points.iter().copied().unzip();
        let mut best: Option<(f64, f64, Vec<Complex64>)> = None;
        for decay_s in DECAYS.map(|share| share * resolved_s) {
            let row =
                |row: usize| hz[..=row].iter().map(|other| covariance(hz[row] - other, decay_s)).collect();
            let lower: Vec<Vec<Complex64>> = (0..hz.len()).map(row).collect();
            for (cost, weights) in NOISES.iter().filter_map(|&noise| solve(lower.clone(), noise, &gains)) {
                if best.as_ref().is_none_or(|(least, ..)| cost < *least) {
                    best = Some((cost, decay_s, weights));
                }
            }
        }
        best.map(|(_, decay_s, weights)| Self { hz, decay_s, weights })
    }

    pub fn at(&self, hz: f64) -> Complex64 {
        self.hz
            .iter()
            .zip(&self.weights)
            .map(|(own, weight)| weight * covariance(hz - own, self.decay_s))
            .sum()
    }
}

/// Solves by Cholesky's method, given the matrix's lower triangle. Also gives the negative log-likelihood of
/// `gains` at their best scale.
fn solve(mut lower: Vec<Vec<Complex64>>, noise: f64, gains: &[Complex64]) -> Option<(f64, Vec<Complex64>)> {
    let mut x = gains.to_vec();
    let mut log_determinant = 0.0;
    for index in 0..gains.len() {
        let (above, rest) = lower.split_at_mut(index);
        let row = &mut rest[0];
        for (column, other) in above.iter().enumerate() {
            let known: Complex64 = row[..column].iter().zip(other).map(|(a, b)| a * b.conj()).sum();
            row[column] = (row[column] - known) / other[column].re;
        }
        let pivot = row[index].re + noise - row[..index].iter().map(Complex64::norm_sqr).sum::<f64>();
        row[index] = Some(pivot).filter(|pivot| *pivot > 0.5 * noise)?.sqrt().into();
        log_determinant += pivot.ln();
        let known: Complex64 = row[..index].iter().zip(&x).map(|(a, b)| a * b).sum();
        x[index] = (x[index] - known) / row[index].re;
    }
    let cost = gains.len() as f64 * x.iter().map(Complex64::norm_sqr).sum::<f64>().ln() + log_determinant;
    for (index, row) in lower.iter().enumerate().rev() {
        let solved = x[index] / row[index].re;
        x[..index].iter_mut().zip(row).for_each(|(x, a)| *x -= a.conj() * solved);
        x[index] = solved;
    }
    cost.is_finite().then_some((cost, x))
}
