//! Fades an estimated response out where only noise is left of it, band by band.
//!
//! An ear rings for a tenth of a second at 20 Hz and for a millisecond at 10 kHz. The taps after that hold
//! nothing but the recording's noise, and a design would shape itself to it.

use std::f64::consts::FRAC_PI_2;

use quietzone_formats::peak;

use crate::transform::Transform;

/// An estimated response, and a signal with the statistics of its error.
pub(crate) struct Estimate {
    pub response: Vec<f64>,
    pub error: Vec<f64>,
}

/// The bins at which each band is strongest: half an octave apart, but no more than a twelfth of the whole.
fn centres(bins: usize, bin_hz: f64) -> Vec<usize> {
    let next = |&centre: &usize| {
        let step = (0.41 * centre as f64).max(60.0 / bin_hz).min(bins as f64 / 12.0).max(2.0) as usize;
        (centre + 1 < bins).then(|| if centre + step * 3 / 2 >= bins { bins - 1 } else { centre + step })
    };
    std::iter::successors(Some(0), next).collect()
}

/// `transform` must be at least twice as long as the response.
pub(crate) fn fade_tails(estimate: &Estimate, transform: &Transform, rate_hz: f64) -> Estimate {
    let (taps, size) = (estimate.response.len(), transform.size);
    let spectra = [&estimate.response, &estimate.error].map(|signal| transform.spectrum(signal));
    let centres = centres(size / 2 + 1, rate_hz / size as f64);
    let arrival = peak(&estimate.response).0;
    let (mut sums, mut length) = ([vec![0.0; taps], vec![0.0; taps]], 0);
    for (index, &centre) in centres.iter().enumerate() {
        let (below, above) = (centres[index.saturating_sub(1)], centres[(index + 1).min(centres.len() - 1)]);
        // Neighbouring bands add up to one.
        let gain = |bin: usize| {
            let reach = if bin < centre { centre - below } else { above - centre }.max(1);
            (FRAC_PI_2 * (bin.abs_diff(centre) as f64 / reach as f64).min(1.0)).cos().powi(2)
        };
        let [response, error] = spectra.each_ref().map(|spectrum| {
            transform.samples(spectrum.iter().enumerate().map(|(bin, x)| x * gain(bin)), taps)
        });
        // Leaving a tap out loses its signal and saves its noise; what is seen is their sum.
        let losses = (0..taps).rev().scan(0.0, |loss, tap| {
            *loss += response[tap].powi(2) - 2.0 * error[tap].powi(2);
            Some((tap, *loss))
        });
        let best = losses.fold((taps, 0.0), |best, next| if next.1 < best.1 { next } else { best }).0;
        let ringing = 2 * size / (above - below).max(1);
        let kept = best.saturating_sub(arrival).max(ringing);
        let fade = |tap: usize| match tap.saturating_sub(arrival + kept) {
            late if late < kept => (FRAC_PI_2 * late as f64 / kept as f64).cos().powi(2),
            _ => 0.0,
        };
        for (sum, band) in sums.iter_mut().zip([response, error]) {
            sum.iter_mut().zip(band).enumerate().for_each(|(tap, (sum, x))| *sum += x * fade(tap));
        }
        length = length.max(arrival + 2 * kept);
    }
    let [response, error] = sums.map(|sum| sum[..length.min(taps)].to_vec());
    Estimate { response, error }
}
