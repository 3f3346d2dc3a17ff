//! Delays an impulse response by a fractional number of samples.

use std::f64::consts::PI;

/// Half the length of the windowed sinc: flat within 0.001 dB up to 90 % of half the sample rate.
const REACH: usize = 48;

pub fn delayed(response: &[f64], samples: f64) -> Vec<f64> {
    let (whole, fraction) = (samples.floor() as usize, samples.fract());
    if fraction == 0.0 {
        return [&vec![0.0; whole][..], response].concat();
    }
    let sinc = (0..2 * REACH).map(|index| {
        let time = index as f64 - (REACH - 1) as f64 - fraction;
        let phase = PI * time / REACH as f64;
        let blackman = 0.42 + 0.5 * phase.cos() + 0.08 * (2.0 * phase).cos();
        blackman * (PI * time).sin() / (PI * time)
    });
    let sinc: Vec<_> = sinc.collect();
    let gain: f64 = sinc.iter().sum();
    let mut delayed = vec![0.0; response.len() + whole + REACH];
    for (time, sample) in response.iter().enumerate() {
        for (index, weight) in sinc.iter().enumerate() {
            // Ringing from before time zero joins tap 0, which keeps the path causal and exact at DC.
            delayed[(time + whole + index).saturating_sub(REACH - 1)] += sample * weight / gain;
        }
    }
    delayed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smooth_pulse_moves_by_the_fraction() {
        let pulse = |time: f64| (-(time - 12.0).powi(2) / 8.0).exp();
        let response: Vec<_> = (0..40).map(|time| pulse(f64::from(time))).collect();
        for delay in [0.0, 0.3, 2.0, 5.75] {
            for (time, sample) in delayed(&response, delay).iter().enumerate() {
                assert!((sample - pulse(time as f64 - delay)).abs() < 2e-5, "{delay} at {time}");
            }
        }
    }
}
