//! Moves a signal to its time zero and to the calibration's rate, keeping its delay and its gain.

use std::f64::consts::PI;

use quietzone_anc::limits::{MAX_RESPONSE_SAMPLES, RECORDING_SAMPLES};

use crate::Source;
use crate::causal::{self, TIMING_ADVICE, usual_taps};
use crate::transform::{Transform, energy};

/// Interpolation is exact up to this share of the lower rate, and lets nothing pass above half of it.
pub(crate) const KEPT_BAND: f64 = 0.48;
/// Half the interpolator's length, in samples of the lower rate.
const REACH: f64 = 200.0;
/// With more of its energy before time zero, a response has been moved there.
const MAX_EARLY_ENERGY: f64 = 0.02;

pub(crate) struct Series {
    pub samples: Vec<f64>,
    pub rate_hz: f64,
    /// The index at which time is zero.
    pub time_zero: f64,
}

impl Series {
    fn is_on_grid(&self, rate_hz: f64) -> bool {
        self.rate_hz == rate_hz && self.time_zero.fract() == 0.0
    }

    /// How many samples at `rate_hz` lie between time zero and the end.
    fn length_at(&self, rate_hz: f64) -> Result<usize, String> {
        match ((self.samples.len() as f64 - self.time_zero) * rate_hz / self.rate_hz).ceil() {
            length if length >= 1.0 => Ok(length as usize),
            _ => Err(format!(
                "time zero, at sample {}, is after the last of its {}",
                self.time_zero,
                self.samples.len()
            )),
        }
    }

    /// The values at `rate_hz`, from `early` samples before time zero.
    fn sample(&self, rate_hz: f64, early: usize, count: usize) -> Vec<f64> {
        let step = self.rate_hz / rate_hz;
        let positions = (0..count).map(|index| self.time_zero + (index as f64 - early as f64) * step);
        if self.is_on_grid(rate_hz) {
            let at = |position: f64| self.samples.get(position as usize).filter(|_| position >= 0.0);
            return positions.map(|position| at(position).copied().unwrap_or(0.0)).collect();
        }
        let (kernel, stretch) = (Kernel::new(), step.max(1.0));
        let at = |position: f64| {
            let start = (position - REACH * stretch).ceil().max(0.0) as usize;
            let end = (((position + REACH * stretch).max(-1.0) + 1.0) as usize).min(self.samples.len());
            (start..end)
                .map(|index| self.samples[index] * kernel.at((index as f64 - position) / stretch))
                .sum::<f64>()
                / stretch
        };
        positions.map(at).collect()
    }
}

/// A sinc under a Blackman–Harris window, in a table.
struct Kernel(Vec<f64>);

impl Kernel {
    const STEPS: f64 = 1024.0;

    fn new() -> Self {
        let cutoff = KEPT_BAND + 0.5;
        let value = |index: usize| {
            let x = index as f64 / Self::STEPS;
            let window: f64 = [0.35875, 0.48829, 0.14128, 0.01168]
                .iter()
                .zip(0..)
                .map(|(a, k)| a * (PI * f64::from(k) * x / REACH).cos())
                .sum();
            window * if index == 0 { cutoff } else { (PI * cutoff * x).sin() / (PI * x) }
        };
        Self((0..(REACH * Self::STEPS) as usize + 3).map(value).collect())
    }

    fn at(&self, distance: f64) -> f64 {
        let position = distance.abs() * Self::STEPS;
        let index = position as usize;
        self.0[index] + (self.0[index + 1] - self.0[index]) * (position - index as f64)
    }
}

/// A recording from its time zero on, with its amplitude kept.
pub(crate) fn recording(series: &Series, rate_hz: f64, length: Option<usize>) -> Result<Vec<f64>, String> {
    let count = series.length_at(rate_hz)?.min(length.unwrap_or(usize::MAX));
    if count > *RECORDING_SAMPLES.end() {
        return Err(format!("it is longer than {} samples; shorten it", RECORDING_SAMPLES.end()));
    }
    Ok(series.sample(rate_hz, 0, count))
}

/// An impulse response from its time zero on, with its frequency response kept.
/// It can be longer than `length`, which only bounds the work.
pub(crate) fn response(
    series: Series,
    rate_hz: f64,
    length: Option<usize>,
    source: &mut Source,
) -> Result<Vec<f64>, String> {
    let samples = &series.samples;
    let index = |position: f64| (position.max(0.0) as usize).min(samples.len());
    let total = energy(samples).max(f64::MIN_POSITIVE);
    let before = &samples[..index(series.time_zero)];
    source.energy_before_time_zero = energy(before) / total;
    // A long lead-in holds noise and distortion, so only what is near time zero counts against it.
    let near = &before[before.len().saturating_sub((series.rate_hz / 100.0) as usize)..];
    if energy(near) > MAX_EARLY_ENERGY * total || source.energy_before_time_zero > 0.5 {
        return Err(format!(
            "its timing is lost, or time zero is wrong: {:.0} % of the response comes before time zero; {TIMING_ADVICE}",
            100.0 * source.energy_before_time_zero
        ));
    }
    let count = series
        .length_at(rate_hz)?
        .min(length.map_or(MAX_RESPONSE_SAMPLES + 1, |length| length.max(usual_taps(rate_hz))));
    source.energy_after_length =
        energy(&samples[index(series.time_zero + count as f64 * series.rate_hz / rate_hz + 1.0)..]) / total;
    if series.is_on_grid(rate_hz) {
        return Ok(series.sample(rate_hz, 0, count));
    }

    let early = (REACH * (rate_hz / series.rate_hz).max(1.0)) as usize + 1;
    let count = if count > MAX_RESPONSE_SAMPLES { count } else { (count + early).min(MAX_RESPONSE_SAMPLES) };
    let mut both_sides = series.sample(rate_hz, early, early + count);
    // Each tap stands for one sample's time, so more taps are smaller ones.
    both_sides.iter_mut().for_each(|sample| *sample *= series.rate_hz / rate_hz);
    source.limit_band([0.0, KEPT_BAND * rate_hz.min(series.rate_hz)], rate_hz);

    // Only the start of a long response has to be fitted; the rest is added back as it is.
    let peak_index = quietzone_formats::peak(&both_sides).0;
    let taps = count.min(usual_taps(rate_hz) + peak_index);
    let fade = if taps < count { usual_taps(rate_hz) / 2 } else { 0 };
    let mut start = both_sides[..early + taps].to_vec();
    for (from_end, sample) in start.iter_mut().rev().take(fade).enumerate() {
        *sample *= (0.5 * PI * from_end as f64 / fade as f64).sin().powi(2);
    }
    both_sides.iter_mut().zip(&start).for_each(|(rest, fitted_part)| *rest -= fitted_part);
    let transform = Transform::new((2 * start.len()).next_power_of_two());
    start.resize(transform.size, 0.0);
    start.rotate_left(early);
    let fitted = causal::fit(&transform, transform.spectrum(&start), rate_hz, taps, source)?;
    let mut response = both_sides.split_off(early);
    response.iter_mut().zip(fitted).for_each(|(sample, fitted)| *sample += fitted);
    Ok(response)
}
