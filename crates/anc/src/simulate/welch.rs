//! Welch's estimate of a power spectral density, from a stream of samples.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};

/// Hann windows that overlap by half.
pub struct Welch {
    fft: Arc<dyn RealToComplex<f64>>,
    window: Vec<f64>,
    pending: Vec<f64>,
    segment: Vec<f64>,
    bins: Vec<Complex64>,
    scratch: Vec<Complex64>,
    sum: Vec<f64>,
    segments: usize,
}

impl Welch {
    /// If fewer `samples` than the DFT length will come, the window shrinks to them.
    pub fn new(dft_length: usize, samples: usize) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(dft_length);
        let length = dft_length.min(samples);
        Self {
            window: (0..length).map(|n| (PI * n as f64 / length as f64).sin().powi(2)).collect(),
            pending: Vec::new(),
            segment: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            sum: vec![0.0; dft_length / 2 + 1],
            segments: 0,
            fft,
        }
    }

    pub fn push(&mut self, samples: &[f64]) {
        self.pending.extend_from_slice(samples);
        let mut start = 0;
        while let Some(samples) = self.pending.get(start..start + self.window.len()) {
            self.segment[samples.len()..].fill(0.0);
            self.segment
                .iter_mut()
                .zip(samples.iter().zip(&self.window))
                .for_each(|(slot, (x, w))| *slot = x * w);
            let done = self.fft.process_with_scratch(&mut self.segment, &mut self.bins, &mut self.scratch);
            done.expect("the buffers fit the plan");
            self.sum.iter_mut().zip(&self.bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
            self.segments += 1;
            start += self.window.len() / 2;
        }
        self.pending.drain(..start);
    }

    /// White noise of unit variance gives 1.
    pub fn density(&self) -> Vec<f64> {
        let energy = self.segments as f64 * self.window.iter().map(|w| w * w).sum::<f64>();
        self.sum.iter().map(|sum| sum / energy).collect()
    }
}
