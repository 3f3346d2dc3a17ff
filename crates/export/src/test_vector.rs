//! The controller's equations, run the slow and obvious way.

use quietzone_anc::Controller;

const SAMPLES: usize = 256;
/// With no ear to close its loop, a controller may grow without end. The test stops before rounding would.
const MAX_GROWTH: f64 = 100.0;
/// One step of q15, so that every format can hold the input exactly.
const SMALLEST_INPUT: f64 = 1.0 / 32768.0;

/// What the loudspeakers play, from rest, when the microphone gives `mic`.
pub(crate) struct TestVector {
    pub mic: Vec<f64>,
    pub loudspeakers: Vec<Vec<f64>>,
}

impl TestVector {
    pub fn new(controller: &Controller) -> Self {
        let (filters, difference) = (controller.impulse_responses(), model_difference(controller));
        let instant_gain: f64 = filters.iter().zip(&difference).map(|(w, d)| w[0] * d[0]).sum();
        let (mut mic, mut estimates) = (Vec::new(), Vec::new());
        let mut drives = vec![Vec::new(); filters.len()];
        for sample in signs().take(SAMPLES) {
            let early: Vec<_> = filters.iter().map(|filter| from_past(filter, &estimates)).collect();
            let parts = difference.iter().zip(&drives).zip(&early);
            let fed_back: f64 = parts.map(|((d, drive), early)| from_past(d, drive) + d[0] * early).sum();
            let estimate = (sample + fed_back) / (1.0 - instant_gain);
            if estimates.first().is_some_and(|first: &f64| estimate.abs() > MAX_GROWTH * first.abs()) {
                break;
            }
            mic.push(sample);
            estimates.push(estimate);
            for ((drive, filter), early) in drives.iter_mut().zip(&filters).zip(early) {
                drive.push(early + filter[0] * estimate);
            }
        }
        // A power of two that leaves fixed-point signals room to spare.
        let largest = peak(drives.iter().flatten().chain(&estimates).chain(&mic));
        let level = (0.25 / largest).log2().floor().exp2().max(SMALLEST_INPUT);
        let scaled = |samples: &[f64], by: f64| samples.iter().map(|sample| by * sample).collect();
        Self {
            mic: scaled(&mic, level),
            loudspeakers: drives.iter().map(|drive| scaled(drive, -level)).collect(),
        }
    }
}

/// A fixed white sequence of ±1, from a shift register.
fn signs() -> impl Iterator<Item = f64> {
    let registers = std::iter::successors(Some(0xACE1_u16), |r| Some((r >> 1) ^ ((r & 1) * 0xB400)));
    registers.map(|register| if register & 1 == 1 { 1.0 } else { -1.0 })
}

/// A filter's next output, without tap 0.
fn from_past(taps: &[f64], history: &[f64]) -> f64 {
    taps[1..].iter().zip(history.iter().rev()).map(|(tap, sample)| tap * sample).sum()
}

pub(crate) fn peak<'a>(samples: impl IntoIterator<Item = &'a f64>) -> f64 {
    samples.into_iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The filters at one length.
pub(crate) fn resized(filters: &[Vec<f64>], length: usize) -> Vec<Vec<f64>> {
    let resize = |taps: &Vec<f64>| taps.iter().copied().chain(std::iter::repeat(0.0)).take(length).collect();
    filters.iter().map(resize).collect()
}

/// Ŝ and B̂, all as long as the longest.
pub(crate) fn models(controller: &Controller) -> [Vec<Vec<f64>>; 2] {
    let both = [&controller.ear_drum_models, &controller.inner_mic_models];
    let longest = both.into_iter().flatten().map(Vec::len).max().unwrap_or(1);
    both.map(|models| resized(models, longest))
}

/// B̂ − Ŝ for each loudspeaker, up to the last tap at which any is not zero; at least one tap.
pub(crate) fn model_difference(controller: &Controller) -> Vec<Vec<f64>> {
    let [ear_drum, inner_mic] = models(controller);
    let subtract = |(b, s): (&Vec<f64>, &Vec<f64>)| b.iter().zip(s).map(|(b, s)| b - s).collect();
    let difference: Vec<Vec<f64>> = inner_mic.iter().zip(&ear_drum).map(subtract).collect();
    let last = difference.iter().filter_map(|taps| taps.iter().rposition(|&tap| tap != 0.0)).max();
    resized(&difference, last.unwrap_or(0) + 1)
}
