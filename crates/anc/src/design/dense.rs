//! Frequency responses on the even, dense grid.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};

use crate::lanes::{Complex, LANES, Real};
use crate::stopwatch::timed;

#[derive(Clone)]
pub struct DenseFft {
    fft: Arc<dyn RealToComplex<f64>>,
    input: Vec<f64>,
    output: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl DenseFft {
    pub fn new(length: usize) -> Self {
        let fft = timed(|| RealFftPlanner::new().plan_fft_forward(length));
        Self {
            input: fft.make_input_vec(),
            output: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            fft,
        }
    }

    /// Rows from DC to half the rate. The last point is repeated to fill its row.
    pub fn spectrum(&mut self, taps: &[f64], rows: &mut Vec<Complex>) {
        rows.clear();
        if let [only] = taps {
            return rows.resize(self.output.len().div_ceil(LANES), Complex::ONE * Real::splat(*only));
        }
        self.input[..taps.len()].copy_from_slice(taps);
        self.input[taps.len()..].fill(0.0);
        timed(|| self.fft.process_with_scratch(&mut self.input, &mut self.output, &mut self.scratch))
            .expect("the buffers fit the plan");
        let (whole, rest) = self.output.as_chunks::<LANES>();
        rows.reserve(whole.len() + 1);
        rows.extend(whole.iter().map(|row| Complex::from_lanes(|lane| row[lane])));
        rows.extend(rest.last().map(|last| Complex::from_lanes(|lane| *rest.get(lane).unwrap_or(last))));
    }
}
