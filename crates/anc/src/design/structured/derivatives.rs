//! First and second derivatives at the frequencies of one row, with respect to each filter's response V.
//!
//! A slope g means a change of Re Σ g·dV. The Lagrangian's curvature is kept as a convex form minus a concave
//! one, so that a step can leave out as much of the concave form as it must.

use crate::design::slack::{apply, rounding_squared};
use crate::design::table::Table;
use crate::lanes::{Complex, Real};
use crate::limits::MAX_LOUDSPEAKERS;

/// Sums for one pair of loudspeakers.
#[derive(Clone, Copy, Default)]
pub struct Pair {
    real_real: Real,
    imag_imag: Real,
    imag_real: Real,
    real_imag: Real,
    pub concave: Complex,
}

impl Pair {
    /// The convex form's coefficient of dV·conj(dV′).
    #[inline(always)]
    pub fn toeplitz(&self) -> Complex {
        Complex { re: self.real_real + self.imag_imag, im: self.imag_real - self.real_imag }
            * Real::splat(0.5)
    }

    /// Its coefficient of dV·dV′.
    #[inline(always)]
    pub fn hankel(&self) -> Complex {
        Complex { re: self.real_real - self.imag_imag, im: self.imag_real + self.real_imag }
            * Real::splat(0.5)
    }
}

/// The state of one row's limits, and room for what is found.
pub struct Row<'a> {
    pub duals: &'a [Real],
    /// Each dual over its slack: the barrier's curvature along the limit's slope.
    pub ratios: &'a [Real],
    /// For each limit and loudspeaker.
    pub slopes: &'a mut [Complex],
    pub cost_slope: &'a mut [Complex],
    /// For each pair (l, m) with m ≤ l, in that order.
    pub pairs: &'a mut [Pair],
}

/// Adds scale · (Re Σ direction·dV)².
#[inline(always)]
fn add_square(pairs: &mut [Pair], scale: Real, direction: &[Complex]) {
    let mut pair = 0;
    for l in 0..direction.len() {
        let scaled = direction[l] * scale;
        for other in &direction[..=l] {
            let sums = &mut pairs[pair];
            sums.real_real += scaled.re * other.re;
            sums.imag_imag += scaled.im * other.im;
            sums.imag_real += scaled.im * other.re;
            sums.real_imag += scaled.re * other.im;
            pair += 1;
        }
    }
}

/// Adds scale · |Σ paths·dV|² to the concave form.
#[inline(always)]
fn add_concave(pairs: &mut [Pair], scale: Real, paths: &[Complex]) {
    let mut pair = 0;
    for l in 0..paths.len() {
        let scaled = paths[l] * scale;
        for other in &paths[..=l] {
            pairs[pair].concave += scaled * other.conj();
            pair += 1;
        }
    }
}

/// Adds scale · |dV|² + along · (Re direction·dV)² for one loudspeaker.
#[inline(always)]
fn add_own(pairs: &mut [Pair], speaker: usize, scale: Real, along: Real, direction: Complex) {
    let sums = &mut pairs[speaker * (speaker + 3) / 2];
    let cross = along * direction.re * direction.im;
    sums.real_real += scale + along * direction.re * direction.re;
    sums.imag_imag += scale + along * direction.im * direction.im;
    sums.imag_real += cross;
    sums.real_imag += cross;
}

impl Row<'_> {
    /// Sets the slope of one limit to factor · paths.
    #[inline(always)]
    fn set_slope(&mut self, slot: usize, factor: Complex, paths: &[Complex]) {
        for (slope, path) in self.slopes[slot * paths.len()..][..paths.len()].iter_mut().zip(paths) {
            *slope = factor * *path;
        }
    }

    #[inline(always)]
    fn add_barrier(&mut self, slot: usize, speakers: usize, more: Real) {
        add_square(self.pairs, self.ratios[slot] + more, &self.slopes[slot * speakers..][..speakers]);
    }

    /// Returns the scale of the concave form that is left to add on `paths`.
    #[inline(always)]
    fn hyperbola(&mut self, table: &Table, slot: usize, paths: &[Complex], loop_gain: Complex) -> Real {
        let terms = &table.terms;
        let inverse_root = (loop_gain.im * loop_gain.im * terms.inverse_minor + 1.0).sqrt().recip();
        let across = inverse_root * terms.inverse_minor;
        self.set_slope(
            slot,
            Complex { re: Real::splat(terms.inverse_rho), im: -(across * loop_gain.im) },
            paths,
        );
        self.add_barrier(slot, paths.len(), Real::ZERO);
        // −(Im dL)² = (Re dL)² − |dL|².
        let bend = self.duals[slot] * across * inverse_root * inverse_root;
        add_square(self.pairs, bend, paths);
        bend
    }

    /// `inverse_sum` is one over the objective's sum, whose logarithm the cost is.
    #[inline(always)]
    pub fn differentiate(
        &mut self,
        table: &Table,
        row: usize,
        filters: &[Complex],
        bearing: Complex,
        inverse_sum: f64,
    ) {
        let (terms, levels, speakers) = (&table.terms, &table.levels[row], filters.len());
        self.pairs.fill(Pair::default());
        self.cost_slope.fill(Complex::ZERO);
        self.slopes[..speakers * speakers].fill(Complex::ZERO);
        for (speaker, filter) in filters.iter().enumerate() {
            let slope = filter.conj() * -levels.inverse_max_gain_squared;
            self.slopes[speaker * speakers + speaker] = slope;
            add_own(
                self.pairs,
                speaker,
                self.duals[speaker] * levels.inverse_max_gain_squared,
                self.ratios[speaker],
                slope,
            );
        }
        let mut slot = speakers;
        if terms.out_of_ear_limit {
            let paths = &table.out_of_ear(row)[..speakers];
            let bend = self.hyperbola(table, slot, paths, apply(paths, filters));
            add_concave(self.pairs, bend, paths);
            slot += 1;
        }
        for fit in 0..terms.fits {
            let paths = &table.open_loop(row, fit)[..speakers];
            let loop_gain = apply(paths, filters);
            let mut concave = self.hyperbola(table, slot, paths, loop_gain);
            slot += 1;

            let difference = Complex::ONE + loop_gain;
            let inverse_size = difference.norm_sqr().sqrt().recip();
            self.set_slope(slot, difference.conj() * (inverse_size * levels.max_amplification), paths);
            // The circle bends across its slope only, so the concave form is cancelled along it.
            let bend = self.duals[slot] * inverse_size;
            self.add_barrier(slot, speakers, bend / levels.max_amplification);
            concave += bend * levels.max_amplification;
            slot += 1;

            let weight = table.noise(row, fit).weight * (2.0 * inverse_sum);
            if !terms.residual_power {
                concave += weight;
                let factor = difference.conj() * -weight;
                for (slope, path) in self.cost_slope.iter_mut().zip(paths) {
                    *slope += factor * *path;
                }
            }
            if terms.residual_power || terms.ear_drum_limit {
                let inverse = difference.conj() * (inverse_size * inverse_size);
                concave += self.ear_drum(table, (row, fit), slot, filters, inverse, weight);
                slot += usize::from(terms.ear_drum_limit);
            }
            add_concave(self.pairs, concave, paths);
            if terms.uncertainty_limit {
                self.uncertainty(table, (row, fit), slot, filters);
                slot += 1;
            }
            if terms.blend_limit {
                self.set_slope(slot, bearing.conj() * levels.max_amplification, paths);
                self.add_barrier(slot, speakers, Real::ZERO);
                slot += 1;
            }
        }
    }

    /// The terms in |E|². `inverse` is 1/(1 + L). Returns the scale of the concave form on the loop's paths.
    #[inline(always)]
    fn ear_drum(
        &mut self,
        table: &Table,
        (row, fit): (usize, usize),
        slot: usize,
        filters: &[Complex],
        inverse: Complex,
        weight: Real,
    ) -> Real {
        let (terms, noise, speakers) = (&table.terms, table.noise(row, fit), filters.len());
        let (paths, numerator) = (&table.open_loop(row, fit)[..speakers], table.residual(row, fit));
        let residual = (noise.coherence + apply(numerator, filters)) * inverse;
        let change = &mut [Complex::ZERO; MAX_LOUDSPEAKERS][..speakers];
        for (speaker, change) in change.iter_mut().enumerate() {
            *change = (numerator.get(speaker).copied().unwrap_or(Complex::ZERO) - residual * paths[speaker])
                * inverse;
        }
        let mut scale = Real::ZERO;
        if terms.residual_power {
            scale = weight;
            let factor = residual.conj() * weight;
            for (slope, change) in self.cost_slope.iter_mut().zip(change.iter()) {
                *slope += factor * *change;
            }
        }
        if terms.ear_drum_limit {
            self.set_slope(slot, residual.conj() * -noise.inverse_max_residual_squared, change);
            self.add_barrier(slot, speakers, Real::ZERO);
            scale += self.duals[slot] * noise.inverse_max_residual_squared;
        }
        // With x = dE and y = conj(E)·dL/(1 + L), half the curvature of |E|² is Re(x − y)² + Im(x + y)² − |y|².
        let coupling = residual.conj() * inverse;
        let direction = &mut [Complex::ZERO; MAX_LOUDSPEAKERS][..speakers];
        for speaker in 0..speakers {
            let coupled = coupling * paths[speaker];
            direction[speaker] = change[speaker] - coupled;
            let sum = change[speaker] + coupled;
            change[speaker] = Complex { re: sum.im, im: -sum.re };
        }
        add_square(self.pairs, scale, direction);
        add_square(self.pairs, scale, change);
        scale * coupling.norm_sqr()
    }

    #[inline(always)]
    fn uncertainty(&mut self, table: &Table, (row, fit): (usize, usize), slot: usize, filters: &[Complex]) {
        let (speakers, dual) = (filters.len(), self.duals[slot]);
        let (paths, radii_squared) = table.disc(row, fit);
        let centre = Complex::ONE + apply(paths, filters);
        let inverse_size = centre.norm_sqr().sqrt().recip();
        self.set_slope(slot, centre.conj() * inverse_size, paths);
        add_square(self.pairs, dual * inverse_size, &self.slopes[slot * speakers..][..speakers]);
        add_concave(self.pairs, dual * inverse_size, paths);
        for (speaker, (filter, &radius_squared)) in filters.iter().zip(radii_squared).enumerate() {
            let inverse_radius =
                (radius_squared * filter.norm_sqr() + rounding_squared(&table.terms)).sqrt().recip();
            let growth = filter.conj() * (radius_squared * inverse_radius);
            let slope = &mut self.slopes[slot * speakers + speaker];
            *slope = *slope - growth;
            add_own(
                self.pairs,
                speaker,
                dual * radius_squared * inverse_radius,
                -(dual * inverse_radius),
                growth,
            );
        }
        self.add_barrier(slot, speakers, Real::ZERO);
    }
}
