//! The frequency response of a filter at arbitrary frequencies.

use crate::lanes::{Complex, Real, vectorised};

/// Independent recurrences, so that none waits for its own last result. More would not fit AVX2's registers.
const CHAINS: usize = 3;

/// Σ taps[n] · delayⁿ for a `delay` on the unit circle, by Clenshaw's recurrence.
#[inline(always)]
pub fn response(taps: &[f64], delay: Complex) -> Complex {
    let stride = delay * delay * delay;
    let twice_cosine = stride.re * 2.0;
    let (groups, rest) = taps.as_chunks::<{ 2 * CHAINS }>();
    let tap = |index: usize| Real::splat(rest.get(index).copied().unwrap_or(0.0));
    let (mut newer, mut older) = ([Real::ZERO; CHAINS], [Real::ZERO; CHAINS]);
    for chain in 0..CHAINS {
        older[chain] = tap(CHAINS + chain);
        newer[chain] = tap(chain) + twice_cosine * older[chain];
    }
    for group in groups.iter().rev() {
        for chain in 0..CHAINS {
            older[chain] = (Real::splat(group[CHAINS + chain]) - older[chain]) + twice_cosine * newer[chain];
        }
        for chain in 0..CHAINS {
            newer[chain] = (Real::splat(group[chain]) - newer[chain]) + twice_cosine * older[chain];
        }
    }
    let mut sum = Complex::ZERO;
    for chain in (0..CHAINS).rev() {
        sum = sum * delay
            + Complex { re: newer[chain] - stride.re * older[chain], im: stride.im * older[chain] };
    }
    sum
}

vectorised! {
    /// The responses of `filters` of `taps` each, which vary fastest in `spectra`.
    pub fn responses(filters: &[f64], taps: usize, delays: &[Complex], spectra: &mut Vec<Complex>) {
        spectra.clear();
        for &delay in delays {
            for filter in filters.chunks_exact(taps) {
                spectra.push(response(filter, delay));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn the_recurrence_equals_the_sum() {
        let omegas = [0.0, 1e-4, 0.3, std::f64::consts::FRAC_PI_2, 2.0, 2.5, 3.1, std::f64::consts::PI];
        let delay = Complex::from_lanes(|lane| Complex64::cis(-omegas[lane]));
        for length in [1, 3, 4, 6, 11, 1030] {
            let taps: Vec<_> = (0..length).map(|n| f64::from(n * n + 1).sin()).collect();
            for (lane, omega) in omegas.iter().enumerate() {
                let terms = taps.iter().enumerate().map(|(n, tap)| tap * Complex64::cis(-omega * n as f64));
                assert!((response(&taps, delay).lane(lane) - terms.sum::<Complex64>()).norm() < 1e-9);
            }
        }
    }
}
