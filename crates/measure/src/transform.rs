//! Real FFTs of one size, and the conjugate-gradient solver that both fits use.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub(crate) struct Transform {
    pub size: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Transform {
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        Self { size, forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size) }
    }

    /// Bins 0 to half the size, of the samples padded with zeros.
    pub fn spectrum(&self, samples: &[f64]) -> Vec<Complex64> {
        let (mut input, mut output) = (samples.to_vec(), self.forward.make_output_vec());
        input.resize(self.size, 0.0);
        self.forward.process(&mut input, &mut output).expect("the buffers have the plan's sizes");
        output
    }

    /// The first `count` samples of the real signal with this spectrum.
    pub fn samples(&self, spectrum: impl IntoIterator<Item = Complex64>, count: usize) -> Vec<f64> {
        let mut input: Vec<Complex64> = spectrum.into_iter().map(|bin| bin / self.size as f64).collect();
        input[0].im = 0.0;
        if self.size.is_multiple_of(2) {
            input[self.size / 2].im = 0.0;
        }
        let mut output = self.inverse.make_output_vec();
        self.inverse.process(&mut input, &mut output).expect("the spectrum is that of a real signal");
        output.truncate(count);
        output
    }

    /// Filters circularly with a real gain for each bin, and keeps the length.
    pub fn weigh(&self, samples: &[f64], gains: &[f64]) -> Vec<f64> {
        self.samples(
            self.spectrum(samples).into_iter().zip(gains).map(|(bin, gain)| bin * gain),
            samples.len(),
        )
    }
}

pub(crate) fn energy(samples: &[f64]) -> f64 {
    dot(samples, samples)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Improves `x` towards the solution of `apply(x) = right`, for a positive definite `apply`.
pub(crate) fn conjugate_gradients(
    x: &mut [f64],
    right: &[f64],
    most_steps: usize,
    apply: impl Fn(&[f64]) -> Vec<f64>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
) {
    let mut residual: Vec<f64> = right.iter().zip(apply(x)).map(|(wanted, got)| wanted - got).collect();
    let mut direction = precondition(&residual);
    let mut size = dot(&residual, &direction);
    let small_enough = 1e-18 * dot(right, &precondition(right));
    for _ in 0..most_steps {
        let change = apply(&direction);
        let step = size / dot(&direction, &change);
        if size <= small_enough || !step.is_finite() {
            break;
        }
        x.iter_mut().zip(&direction).for_each(|(x, d)| *x += step * d);
        residual.iter_mut().zip(&change).for_each(|(r, c)| *r -= step * c);
        let preconditioned = precondition(&residual);
        let previous = std::mem::replace(&mut size, dot(&residual, &preconditioned));
        direction.iter_mut().zip(preconditioned).for_each(|(d, p)| *d = p + size / previous * *d);
    }
}
