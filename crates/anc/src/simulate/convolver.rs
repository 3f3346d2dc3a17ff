//! Convolution of several inputs with a matrix of long impulse responses.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::lanes::{Complex, LANES, Real, vectorised};

/// Impulse responses, indexed by output and then by input.
pub type Responses<'a> = [Vec<&'a [f64]>];

/// Uniformly partitioned overlap-save: one block in, the same block out.
pub struct BlockConvolver {
    block: usize,
    partitions: usize,
    /// Vectors in one spectrum.
    width: usize,
    /// For each output: spectra by partition, then by input.
    filters: Vec<Vec<Complex>>,
    /// Input spectra by age, then by input; a ring that starts at `newest`.
    history: Vec<Complex>,
    newest: usize,
    previous: Vec<Vec<f64>>,
    sum: Vec<Complex>,
    transform: Transform,
    pub outputs: Vec<Vec<f64>>,
}

impl BlockConvolver {
    pub fn new(responses: &Responses, block: usize) -> Self {
        let (inputs, width) = (responses[0].len(), block / LANES + 1);
        let partitions_of =
            |row: &Vec<&[f64]>| row.iter().map(|r| r.len().div_ceil(block)).max().unwrap_or(0);
        let partitions = responses.iter().map(partitions_of).max().unwrap_or(0);
        let mut transform = Transform::new(2 * block);
        let filters = responses.iter().map(|row| {
            let mut spectra = vec![Complex::ZERO; partitions_of(row) * inputs * width];
            for (index, spectrum) in spectra.chunks_mut(width).enumerate() {
                let taps = row[index % inputs].iter().skip(index / inputs * block).take(block);
                transform.time.fill(0.0);
                transform.time.iter_mut().zip(taps).for_each(|(slot, tap)| *slot = tap / (2 * block) as f64);
                transform.forward(spectrum);
            }
            spectra
        });
        Self {
            filters: filters.collect(),
            history: vec![Complex::ZERO; partitions * inputs * width],
            newest: 0,
            previous: vec![vec![0.0; block]; inputs],
            sum: vec![Complex::ZERO; width],
            outputs: vec![vec![0.0; block]; responses.len()],
            block,
            partitions,
            width,
            transform,
        }
    }

    pub fn process<'a>(&mut self, inputs: impl IntoIterator<Item = &'a [f64]>) {
        if self.partitions == 0 {
            return;
        }
        self.newest = (self.newest + self.partitions - 1) % self.partitions;
        let (wrapped, recent) = self.history.split_at_mut(self.newest * self.previous.len() * self.width);
        for ((input, previous), spectrum) in
            inputs.into_iter().zip(&mut self.previous).zip(recent.chunks_mut(self.width))
        {
            self.transform.time[..self.block].copy_from_slice(previous);
            self.transform.time[self.block..].copy_from_slice(input);
            previous.copy_from_slice(input);
            self.transform.forward(spectrum);
        }
        for (filters, output) in
            self.filters.iter().zip(&mut self.outputs).filter(|(filters, _)| !filters.is_empty())
        {
            self.sum.fill(Complex::ZERO);
            accumulate(&mut self.sum, recent, filters);
            accumulate(&mut self.sum, wrapped, filters.get(recent.len()..).unwrap_or_default());
            self.transform.inverse(&self.sum);
            output.copy_from_slice(&self.transform.time[self.block..]);
        }
    }
}

vectorised! {
    fn accumulate(sum: &mut [Complex], signals: &[Complex], filters: &[Complex]) {
        for (signal, filter) in signals.chunks(sum.len()).zip(filters.chunks(sum.len())) {
            for ((sum, signal), filter) in sum.iter_mut().zip(signal).zip(filter) {
                *sum += *signal * *filter;
            }
        }
    }
}

struct Transform {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    time: Vec<f64>,
    bins: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Transform {
    fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let scratch = vec![Complex64::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { time: forward.make_input_vec(), bins: forward.make_output_vec(), scratch, forward, inverse }
    }

    fn forward(&mut self, spectrum: &mut [Complex]) {
        let done = self.forward.process_with_scratch(&mut self.time, &mut self.bins, &mut self.scratch);
        done.expect("the buffers fit the plan");
        for (vector, bins) in spectrum.iter_mut().zip(self.bins.chunks(LANES)) {
            bins.iter().enumerate().for_each(|(lane, bin)| vector.set_lane(lane, *bin));
        }
    }

    fn inverse(&mut self, spectrum: &[Complex]) {
        for (vector, bins) in spectrum.iter().zip(self.bins.chunks_mut(LANES)) {
            bins.iter_mut().enumerate().for_each(|(lane, bin)| *bin = vector.lane(lane));
        }
        let last = self.bins.len() - 1;
        (self.bins[0].im, self.bins[last].im) = (0.0, 0.0);
        let done = self.inverse.process_with_scratch(&mut self.bins, &mut self.time, &mut self.scratch);
        done.expect("the buffers fit the plan");
    }
}

/// Convolution one sample at a time, for use inside a loop. The first block of taps runs directly, which
/// gives the rest the time to run as blocks without adding delay. Tap 0 is left to the caller.
pub struct SampleConvolver {
    block: usize,
    /// For each output and input, taps `block` down to 1. Tap `block` belongs to the tail, so it is zero.
    heads: Vec<Vec<Vec<Real>>>,
    /// For each input, the previous block and the current one.
    history: Vec<Vec<f64>>,
    tail: BlockConvolver,
}

impl SampleConvolver {
    pub fn new(responses: &Responses, block: usize) -> Self {
        let head = |response: &&[f64]| {
            let tap = |n: usize| response.get(n).copied().filter(|_| n < block).unwrap_or(0.0);
            let reach = if response.len() > 1 { block } else { 0 };
            (1..=reach).rev().map(tap).collect::<Vec<_>>().chunks(LANES).map(Real::load).collect()
        };
        let tails: Vec<Vec<_>> =
            responses.iter().map(|row| row.iter().map(|r| &r[block.min(r.len())..]).collect()).collect();
        Self {
            block,
            heads: responses.iter().map(|row| row.iter().map(head).collect()).collect(),
            history: vec![vec![0.0; 2 * block]; responses[0].len()],
            tail: BlockConvolver::new(&tails, block),
        }
    }

    /// What the samples before `time` in this block contribute to `output` at that time.
    #[inline(always)]
    pub fn past(&self, output: usize, time: usize) -> f64 {
        let (mut even, mut odd) = (Real::ZERO, Real::ZERO);
        for (head, history) in self.heads[output].iter().zip(&self.history) {
            for (taps, samples) in head.chunks_exact(2).zip(history[time..].chunks_exact(2 * LANES)) {
                even += taps[0] * Real::load(samples);
                odd += taps[1] * Real::load(&samples[LANES..]);
            }
        }
        // Seeing the sum across lanes, the compiler would run the whole loop on half-width vectors.
        std::hint::black_box(even + odd).sum() + self.tail.outputs[output][time]
    }

    #[inline(always)]
    pub fn set(&mut self, input: usize, time: usize, sample: f64) {
        self.history[input][self.block + time] = sample;
    }

    pub fn current_block(&self) -> impl Iterator<Item = &[f64]> {
        self.history.iter().map(|history| &history[self.block..])
    }

    pub fn finish_block(&mut self) {
        self.tail.process(self.history.iter().map(|history| &history[self.block..]));
        self.history.iter_mut().for_each(|history| history.copy_within(self.block.., 0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sample_by_sample_convolution_matches_the_plain_sum() {
        let wiggle = |seed: f64, length: usize| {
            (0..length).map(|n| (seed * (n * n + 1) as f64).sin()).collect::<Vec<_>>()
        };
        let (responses, signals) = ([wiggle(0.3, 150), wiggle(0.7, 9)], [wiggle(1.1, 320), wiggle(1.9, 320)]);
        let mut convolver = SampleConvolver::new(&[vec![&responses[0], &responses[1]]], 32);
        for now in 0..320 {
            let plain = |i: usize| {
                (1..responses[i].len().min(now + 1))
                    .map(|n| responses[i][n] * signals[i][now - n])
                    .sum::<f64>()
            };
            assert!((convolver.past(0, now % 32) - plain(0) - plain(1)).abs() < 1e-12, "{now}");
            (0..2).for_each(|input| convolver.set(input, now % 32, signals[input][now]));
            if now % 32 == 31 {
                convolver.finish_block();
            }
        }
    }
}
