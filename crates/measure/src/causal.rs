//! The causal impulse response that matches a spectrum where it was measured.
//!
//! A band-limited spectrum rings before time zero, and an in-ear path starts only a few samples after
//! it. Cutting that ringing off would spoil the low frequencies, where the controller works. So the
//! taps are fitted by least squares, and the error is pushed outside the band.

use std::ops::RangeInclusive;

use num_complex::Complex64;
use quietzone_formats::peak;

use crate::Source;
use crate::patch::Patch;
use crate::transform::{Transform, conjugate_gradients};

/// The weight of the assumed part, against 1 for the measured part beside it.
const ASSUMED_WEIGHT: f64 = 1e-4;
/// Errors count relative to the response, down to this share of its peak.
const RELATIVE_FLOOR: f64 = 0.03;
/// An ear has no resonance below this, so a band that starts lower shows how the response goes on to 0 Hz.
const CONTINUED_BELOW_HZ: f64 = 55.0;
const PHASE_ROUNDS: usize = 8;
const STEPS_PER_ROUND: usize = 30;
/// A larger error in the band means that no causal path has this response.
const MAX_FIT_ERROR: f64 = 0.15;

pub(crate) const TIMING_ADVICE: &str = "export it with the true delay kept (a loopback as the timing reference, no \
     peak alignment or delay compensation), or restore a known delay with a negative `time_zero_samples`";

/// How long a response lasts unless the user says: a sixth of a second, which a sealed ear decays within.
pub(crate) fn usual_taps(rate_hz: f64) -> usize {
    ((rate_hz / 6.0) as usize).next_power_of_two()
}

/// The bins of a band, with room for frequencies that were rounded.
pub(crate) fn bins_within([low_hz, high_hz]: [f64; 2], bin_hz: f64, size: usize) -> RangeInclusive<usize> {
    (low_hz / bin_hz - 0.02).ceil() as usize..=((high_hz / bin_hz + 0.02) as usize).min(size / 2)
}

/// Fits `taps` samples to the bins of `spectrum` within the source's measured band.
pub(crate) fn fit(
    transform: &Transform,
    mut spectrum: Vec<Complex64>,
    rate_hz: f64,
    taps: usize,
    source: &mut Source,
) -> Result<Vec<f64>, String> {
    let bin_hz = rate_hz / transform.size as f64;
    let [low_hz, high_hz] = source.measured_band_hz.unwrap_or([0.0, rate_hz / 2.0]);
    let band = bins_within([low_hz, high_hz], bin_hz, transform.size);
    let largest =
        spectrum.get(band.clone()).unwrap_or_default().iter().map(|bin| bin.norm()).fold(0.0, f64::max);
    if band.clone().count() < 4 || !(1e-30..1e30).contains(&largest) {
        return Err(format!("it has no usable response from {low_hz:.1} to {high_hz:.1} Hz"));
    }
    spectrum.iter_mut().for_each(|bin| *bin /= largest);
    let held = hold_edges(transform, &mut spectrum, &band);
    let is_continued = low_hz <= CONTINUED_BELOW_HZ && continue_to_zero(transform, &mut spectrum, &band);
    let weights = weights(&spectrum, &band, bin_hz);
    let inverse_weights: Vec<f64> = weights.iter().map(|weight| weight.recip()).collect();
    let outside: Vec<usize> = (0..spectrum.len()).filter(|bin| !band.contains(bin)).collect();

    let mut response = transform.samples(spectrum.iter().copied(), taps);
    let mut fitted = Vec::new();
    for _ in 0..PHASE_ROUNDS {
        let right = transform.samples(spectrum.iter().zip(&weights).map(|(bin, weight)| bin * weight), taps);
        let (apply, precondition) =
            (|x: &[f64]| transform.weigh(x, &weights), |x: &[f64]| transform.weigh(x, &inverse_weights));
        conjugate_gradients(&mut response, &right, STEPS_PER_ROUND, apply, precondition);
        // Only the level is assumed outside the band, so the next round aims at the phase that came out.
        fitted = transform.spectrum(&response);
        for &bin in outside.iter().filter(|&bin| !is_continued || bin > band.end()) {
            spectrum[bin] = Complex64::from_polar(held[usize::from(bin > *band.end())], fitted[bin].arg());
        }
    }

    let sum = |term: &dyn Fn(usize) -> Complex64| {
        band.clone().map(|bin| weights[bin] * term(bin).norm_sqr()).sum::<f64>()
    };
    let error = (sum(&|bin| fitted[bin] - spectrum[bin]) / sum(&|bin| spectrum[bin])).sqrt();
    let largest_outside = outside.iter().map(|&bin| fitted[bin].norm()).fold(0.0, f64::max);
    if !(error <= MAX_FIT_ERROR && largest_outside <= 4.0) {
        return Err(format!(
            "its timing is lost, or its phase has the opposite sign: no path that starts after time zero has \
             this response; {TIMING_ADVICE}"
        ));
    }
    source.fit_error = Some(error);
    let level = |side: usize| 20.0 * (held[side] * largest).max(1e-30).log10() + source.gain_db;
    let below = (*band.start() > 0).then(|| match is_continued {
        true => {
            format!("below {low_hz:.1} Hz, the most likely causal continuation of the lowest two octaves")
        }
        false => format!("below {low_hz:.1} Hz, a level held near {:.1} dB", level(0)),
    });
    let above = (*band.end() + 1 < spectrum.len())
        .then(|| format!("above {high_hz:.0} Hz, a level held near {:.1} dB", level(1)));
    let sides: Vec<String> = below.into_iter().chain(above).collect();
    source.assumed_outside_band = (!sides.is_empty()).then(|| format!("{}; any phase", sides.join("; ")));
    Ok(response.into_iter().map(|sample| sample * largest).collect())
}

/// The time of the peak of the response within the band alone, negative if it is in the last quarter.
fn peak_time(transform: &Transform, spectrum: &[Complex64], band: &RangeInclusive<usize>) -> f64 {
    let within = spectrum
        .iter()
        .enumerate()
        .map(|(bin, &gain)| if band.contains(&bin) { gain } else { Complex64::ZERO });
    let index = peak(&transform.samples(within, transform.size)).0;
    index as f64 - if 4 * index >= 3 * transform.size { transform.size as f64 } else { 0.0 }
}

/// Continues the spectrum beyond each edge at the highest level of the twelfth of an octave inside it.
/// Returns the two levels.
fn hold_edges(transform: &Transform, spectrum: &mut [Complex64], band: &RangeInclusive<usize>) -> [f64; 2] {
    let (low, high) = (*band.start(), *band.end());
    let highest = |bins: &[Complex64]| bins.iter().map(|bin| bin.norm()).fold(0.0, f64::max);
    let held = [
        highest(&spectrum[low..=(low + low / 17).min(high)]),
        highest(&spectrum[(high - high / 18).max(low)..=high]),
    ];
    let turn_per_bin =
        -std::f64::consts::TAU * peak_time(transform, spectrum, band).max(0.0) / transform.size as f64;
    // A path leads in phase towards 0 Hz, where it has to be real.
    let (low_phase, high_phase) = (spectrum[low].arg(), spectrum[high].arg());
    let phase_at_zero = (low_phase / std::f64::consts::PI).ceil() * std::f64::consts::PI;
    for (bin, gain) in spectrum.iter_mut().enumerate() {
        if bin < low {
            *gain = Complex64::from_polar(
                held[0],
                phase_at_zero + (low_phase - phase_at_zero) * bin as f64 / low as f64,
            );
        } else if bin > high {
            *gain = Complex64::from_polar(held[1], high_phase + turn_per_bin * (bin - high) as f64);
        }
    }
    held
}

/// Fills in the bins below the band, which lie between it and its mirror image at negative frequencies.
/// Returns whether that gave a plausible level.
fn continue_to_zero(transform: &Transform, spectrum: &mut [Complex64], band: &RangeInclusive<usize>) -> bool {
    const POINTS: usize = 12;
    let low = *band.start();
    if low == 0 {
        return false;
    }
    // A long lead-in is taken out; the few samples of a usual delay make no difference here.
    let lead = (peak_time(transform, spectrum, band) - 64.0).max(0.0);
    let delayed =
        |bin: usize| Complex64::cis(-std::f64::consts::TAU * bin as f64 * lead / transform.size as f64);
    let bins = (0..POINTS).map(|n| ((low as f64 * 4f64.powf(n as f64 / 11.0)).round() as usize).max(low + n));
    let known: Vec<(f64, Complex64)> =
        bins.filter(|bin| band.contains(bin)).map(|bin| (bin as f64, spectrum[bin] / delayed(bin))).collect();
    let mirrored = known.iter().map(|(bin, gain)| (-bin, gain.conj()));
    let Some(patch) = Patch::fit(&mirrored.chain(known.clone()).collect::<Vec<_>>(), 4.0 / low as f64) else {
        return false;
    };
    let continued: Vec<Complex64> = (0..low).map(|bin| patch.at(bin as f64) * delayed(bin)).collect();
    let highest = known.iter().map(|(_, gain)| gain.norm()).fold(0.0, f64::max);
    let is_plausible = continued.iter().all(|gain| gain.norm() <= 2.0 * highest);
    if is_plausible {
        spectrum[..low].copy_from_slice(&continued);
    }
    is_plausible
}

/// Relative errors count alike, and each octave above 200 Hz counts about the same.
fn weights(spectrum: &[Complex64], band: &RangeInclusive<usize>, bin_hz: f64) -> Vec<f64> {
    let weight = |(bin, gain): (usize, &Complex64)| {
        let trust = if band.contains(&bin) { 1.0 } else { ASSUMED_WEIGHT };
        trust / ((gain.norm_sqr() + RELATIVE_FLOOR.powi(2)) * (1.0 + bin as f64 * bin_hz / 200.0))
    };
    spectrum.iter().enumerate().map(weight).collect()
}

/// Refuses a spectrum whose response peaks at time zero or before it.
pub(crate) fn require_delay(transform: &Transform, spectrum: &[Complex64]) -> Result<(), String> {
    match peak_time(transform, spectrum, &(0..=spectrum.len())) {
        time if time > 0.0 => Ok(()),
        time => Err(format!(
            "its timing is lost: the response peaks at sample {time}, with no delay; {TIMING_ADVICE}"
        )),
    }
}
