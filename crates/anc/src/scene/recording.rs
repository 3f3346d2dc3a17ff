//! Turns a two-channel noise recording into two independent sources with the same spectra and coherence.

use std::f64::consts::PI;

use num_complex::Complex64;
use realfft::RealFftPlanner;

use super::Paths;
use crate::NoiseRecording;

/// Welch segments resolve about this many hertz, unless the recording is too short to average enough of them.
const RESOLUTION_HZ: f64 = 24.0;
const MIN_SEGMENTS: usize = 16;

pub fn equivalent_sources(recording: &NoiseRecording, rate: f64) -> Vec<Paths> {
    let longest = 1 << (recording.inner_mic.len() / MIN_SEGMENTS).ilog2();
    let segment = ((rate / RESOLUTION_HZ) as usize).next_power_of_two().min(longest);
    let length = 4 * segment;
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));

    let window: Vec<_> = (0..segment).map(|n| (PI * n as f64 / segment as f64).sin().powi(2)).collect();
    let starts = (0..recording.inner_mic.len() - segment + 1).step_by(segment / 2);
    let scale = 1.0 / (starts.len() as f64 * window.iter().map(|w| w * w).sum::<f64>());
    let channels =
        [&recording.inner_mic, &recording.ear_drum].map(|s| (s, s.iter().sum::<f64>() / s.len() as f64));
    let mut spectra = vec![(0.0, 0.0, Complex64::ZERO); length / 2 + 1];
    for start in starts {
        let [mic, drum] = channels.map(|(samples, offset)| {
            let mut input: Vec<_> =
                samples[start..].iter().zip(&window).map(|(x, w)| (x - offset) * w).collect();
            input.resize(length, 0.0);
            let mut output = forward.make_output_vec();
            forward.process(&mut input, &mut output).expect("the buffers fit the plan");
            output
        });
        for ((rr, dd, dr), (r, d)) in spectra.iter_mut().zip(mic.iter().zip(&drum)) {
            *rr += scale * r.norm_sqr();
            *dd += scale * d.norm_sqr();
            *dr += scale * d * r.conj();
        }
    }

    // The Cholesky factor of the spectral matrix, as filters that share one delay.
    let filter = |gain: fn(f64, f64, Complex64) -> Complex64| {
        let mut spectrum: Vec<_> = spectra.iter().map(|&(rr, dd, dr)| gain(rr.max(1e-200), dd, dr)).collect();
        (spectrum[0].im, spectrum[length / 2].im) = (0.0, 0.0);
        let mut taps = inverse.make_output_vec();
        inverse.process(&mut spectrum, &mut taps).expect("the buffers fit the plan");
        taps.rotate_right(length / 2);
        for (n, tap) in taps.iter_mut().enumerate() {
            let taper = (PI / 2.0 * (n.min(length - n) as f64 / segment as f64).min(1.0)).sin().powi(2);
            // √2, because the powers of the two sources are averaged.
            *tap *= taper * 2f64.sqrt() / length as f64;
        }
        taps
    };
    let coherent = Paths {
        ear_drum: filter(|rr, _, dr| dr / rr.sqrt()),
        inner_mic: filter(|rr, _, _| rr.sqrt().into()),
    };
    let unheard = filter(|rr, dd, dr| (dd - dr.norm_sqr() / rr).max(0.0).sqrt().into());
    vec![coherent, Paths { ear_drum: unheard, inner_mic: vec![0.0] }]
}
