//! The path from a played sweep or noise to its recording.
//!
//! The taps are the least-squares solution in the time domain. Unlike a division of spectra, that is
//! exact when the recording stops early, and what it leaves unexplained measures the noise.

use std::ops::Range;

use num_complex::Complex64;
use quietzone_anc::limits::MAX_RESPONSE_SAMPLES;
use quietzone_formats::peak;

use crate::causal::{self, usual_taps};
use crate::denoise::{Estimate, fade_tails};
use crate::transform::{Transform, conjugate_gradients, energy};
use crate::{BandQuality, Deconvolution, Source};

const LENGTHS: Range<usize> = 256..1 << 22;
/// The least damping, as a share of the played signal's highest spectral level.
const LEAST_DAMPING: f64 = 1e-12;
/// A band is measured if the path's error there is 20 dB below the path, or 60 dB below its peak.
const MAX_RELATIVE_VARIANCE: f64 = 1e-2;
const NEGLIGIBLE_VARIANCE: f64 = 1e-6;

pub(crate) fn deconvolve(
    played: &[f64],
    recording: &[f64],
    rate_hz: f64,
    taps: Option<usize>,
    played_file: String,
    source: &mut Source,
) -> Result<Vec<f64>, String> {
    let played = &played[..played.len().min(recording.len())];
    if !LENGTHS.contains(&recording.len()) || energy(played) == 0.0 {
        return Err(format!(
            "a recording must have {} to {} samples, and something must be played during it",
            LENGTHS.start,
            LENGTHS.end - 1
        ));
    }
    let whole = Transform::new((2 * recording.len()).next_power_of_two());
    let (x, y) = (whole.spectrum(played), whole.spectrum(recording));
    let highest_level = x.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let rough = whole.samples(
        x.iter().zip(&y).map(|(x, y)| y * x.conj() / (x.norm_sqr() + 1e-4 * highest_level)),
        whole.size,
    );
    let (delay, height) = peak(&rough);
    // Between unrelated signals, the highest of many chance peaks is five or six times their RMS value.
    if height * height < 64.0 * energy(&rough) / recording.len() as f64 / 2.0 {
        return Err(UNRELATED.into());
    }
    if delay >= recording.len() {
        return Err(format!(
            "its timing is lost: the recording leads the played signal by {} samples; record the loudspeaker's \
             drive on a second channel at the same time, and give that as `played`",
            whole.size - delay
        ));
    }
    let taps = taps
        .unwrap_or(delay / 256 * 256 + usual_taps(rate_hz))
        .min(recording.len() / 2)
        .min(MAX_RESPONSE_SAMPLES);
    if delay >= taps {
        return Err(format!(
            "the response arrives after {delay} samples, beyond the {taps} that are estimated; give \
             `time_zero_samples` if the recording started before the playback, or a larger `length_samples`"
        ));
    }

    let equations = Equations::new(&whole, &x, played, recording.len(), taps);
    let right = whole.samples(x.iter().zip(&y).map(|(x, y)| y * x.conj()), taps);
    let unexplained = |response: &[f64]| -> Vec<f64> {
        let explained =
            whole.samples(whole.spectrum(response).iter().zip(&x).map(|(h, x)| h * x), recording.len());
        recording.iter().zip(explained).map(|(recorded, explained)| recorded - explained).collect()
    };
    // A first solution shows the noise, which sets the damping that keeps it out of unexcited bands.
    let mut response = rough[..taps].to_vec();
    let freedom = (recording.len() - taps) as f64;
    equations.solve(&mut response, &right, 1e-9 * highest_level);
    let noise_variance = energy(&unexplained(&response)) / freedom;
    let damping =
        (0.1 * noise_variance * taps as f64 / energy(&rough[..taps])).max(LEAST_DAMPING * highest_level);
    equations.solve(&mut response, &right, damping);

    // Reversed, the rest of the recording is noise of the same spectrum. What it does to the solution shows the
    // error at each time and frequency, also where the recording ends too early to tell.
    let mut rest = unexplained(&response);
    let scale = (recording.len() as f64 / freedom).sqrt();
    rest.iter_mut().for_each(|sample| *sample *= scale);
    rest.reverse();
    let noise = whole.spectrum(&rest);
    let mut error = vec![0.0; taps];
    equations.solve(
        &mut error,
        &whole.samples(x.iter().zip(&noise).map(|(x, n)| n * x.conj()), taps),
        damping,
    );
    let Estimate { response, error } =
        fade_tails(&Estimate { response, error }, &equations.transform, rate_hz);

    let spectra =
        Spectra { played: x, path: whole.spectrum(&response), error: whole.spectrum(&error), noise };
    let bands = spectra.bands(whole.size / taps);
    let to_hz = |bin: usize| (bin as f64 * rate_hz / whole.size as f64).min(rate_hz / 2.0);
    let measured = measured_bins(&bands, damping).map(|bins| [to_hz(bins.start), to_hz(bins.end)]);
    let Some(band_hz) = measured.filter(|&[low, high]| high >= 500.0 && high >= 2.0 * low) else {
        return Err(UNRELATED.into());
    };
    // The top edge is always where the error starts to grow.
    let largest = |of: fn(&Band) -> f64| {
        let within =
            bands.iter().filter(|band| (band_hz[0]..0.9 * band_hz[1]).contains(&to_hz(band.bins.start)));
        within.map(of).fold(f64::MIN_POSITIVE, f64::max)
    };
    source.estimated_error = Some((largest(|band| band.variance) / largest(|band| band.path)).sqrt());
    let ratio = |above: f64, below: f64| (above / below.max(f64::MIN_POSITIVE)).clamp(1e-20, 1e20);
    let quality = |band: &Band| {
        let snr = ratio(band.explained, band.noise);
        BandQuality {
            frequency_hz: to_hz(band.bins.start.midpoint(band.bins.end)),
            coherence: snr / (1.0 + snr),
            snr_db: 10.0 * snr.log10(),
            error_db: 10.0 * ratio(band.variance, band.path).log10(),
        }
    };
    let snr = ratio(bands.iter().map(|band| band.explained).sum(), bands.iter().map(|band| band.noise).sum());
    source.deconvolution = Some(Deconvolution {
        played_file,
        coherence: snr / (1.0 + snr),
        snr_db: 10.0 * snr.log10(),
        bands: bands.iter().map(quality).collect(),
    });
    source.limit_band(band_hz, rate_hz);
    if source.measured_band_hz.is_none() {
        return Ok(response);
    }
    let transform = equations.transform;
    causal::fit(&transform, transform.spectrum(&response), rate_hz, taps, source)
}

const UNRELATED: &str = "the played signal does not explain the recording over even an octave; check that they \
     belong together and share one clock, or measure again louder or for longer";

/// The normal equations: the played signal's autocorrelation, less the rows after the recording's end.
struct Equations {
    transform: Transform,
    taps: usize,
    autocorrelation: Vec<f64>,
    /// The same without leakage or negative values, to precondition with.
    smoothed: Vec<f64>,
    /// The spectrum of what was played during the recording's last `taps` samples.
    ending: Vec<Complex64>,
}

impl Equations {
    fn new(whole: &Transform, spectrum: &[Complex64], played: &[f64], recorded: usize, taps: usize) -> Self {
        let transform = Transform::new((2 * taps).next_power_of_two());
        let lags = whole.samples(spectrum.iter().map(|bin| bin.norm_sqr().into()), taps);
        let even_spectrum = |window: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let windowed: Vec<f64> =
                lags.iter().enumerate().map(|(lag, r)| r * window(lag as f64 / taps as f64)).collect();
            transform.spectrum(&windowed).iter().map(|bin| 2.0 * bin.re - lags[0]).collect()
        };
        let parzen = |x: f64| if x < 0.5 { 1.0 - 6.0 * x * x * (1.0 - x) } else { 2.0 * (1.0 - x).powi(3) };
        let (autocorrelation, smoothed) = (even_spectrum(&|_| 1.0), even_spectrum(&parzen));
        let ending = transform.spectrum(played.get(recorded - taps..).unwrap_or_default());
        Self { transform, taps, autocorrelation, smoothed, ending }
    }

    fn solve(&self, response: &mut [f64], right: &[f64], damping: f64) {
        const MOST_STEPS: usize = 200;
        let transform = &self.transform;
        let apply = |taps: &[f64]| {
            let spectrum = transform.spectrum(taps);
            let mut unrecorded =
                transform.samples(spectrum.iter().zip(&self.ending).map(|(h, x)| h * x), transform.size);
            unrecorded[..self.taps].fill(0.0);
            let bins = spectrum
                .iter()
                .zip(&self.autocorrelation)
                .zip(transform.spectrum(&unrecorded))
                .zip(&self.ending);
            transform.samples(
                bins.map(|(((h, level), rest), x)| h * (level + damping) - rest * x.conj()),
                self.taps,
            )
        };
        let inverse: Vec<f64> =
            self.smoothed.iter().map(|level| (level.max(0.0) + damping).recip()).collect();
        conjugate_gradients(response, right, MOST_STEPS, apply, |residual| {
            transform.weigh(residual, &inverse)
        });
    }
}

struct Spectra {
    played: Vec<Complex64>,
    path: Vec<Complex64>,
    error: Vec<Complex64>,
    noise: Vec<Complex64>,
}

struct Band {
    bins: Range<usize>,
    explained: f64,
    noise: f64,
    /// The mean squares of the played spectrum, of the path and of the path's error.
    played: f64,
    path: f64,
    variance: f64,
}

impl Spectra {
    /// Sixths of an octave, each from `narrowest` bins to a fiftieth of the whole.
    fn bands(&self, narrowest: usize) -> Vec<Band> {
        let (mut bands, mut start) = (Vec::new(), 0);
        while start < self.played.len() {
            let width = narrowest.max(((start as f64 * 0.1225) as usize).min(self.played.len() / 50));
            let end =
                if start + width * 5 / 4 >= self.played.len() { self.played.len() } else { start + width };
            let sum =
                |term: &dyn Fn(usize) -> Complex64| (start..end).map(|bin| term(bin).norm_sqr()).sum::<f64>();
            let (count, noise) = ((end - start) as f64, sum(&|bin| self.noise[bin]));
            // The weakest part decides, since a sweep's level falls off a cliff where it ends.
            let parts = self.played[start..end].chunks((end - start).div_ceil(4).max(narrowest));
            let played = parts
                .map(|part| part.iter().map(Complex64::norm_sqr).sum::<f64>() / part.len() as f64)
                .fold(f64::INFINITY, f64::min);
            bands.push(Band {
                bins: start..end,
                explained: sum(&|bin| self.path[bin] * self.played[bin]),
                noise,
                played,
                path: sum(&|bin| self.path[bin]) / count,
                variance: sum(&|bin| self.error[bin]) / count,
            });
            start = end;
        }
        bands
    }
}

/// The longest run of bands in which the path is known.
fn measured_bins(bands: &[Band], damping: f64) -> Option<Range<usize>> {
    let is_clear = |band: &&Band| band.variance <= MAX_RELATIVE_VARIANCE * band.path;
    let highest = bands.iter().filter(is_clear).map(|band| band.path).fold(0.0, f64::max);
    let is_known = |band: &Band| {
        band.played > 100.0 * damping && (is_clear(&band) || band.variance <= NEGLIGIBLE_VARIANCE * highest)
    };
    let run = bands.split(|band| !is_known(band)).max_by_key(|run| run.len())?;
    Some(run.first()?.bins.start..run.last()?.bins.end)
}
