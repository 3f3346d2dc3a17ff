//! The acoustics and the limits at a list of frequencies, eight to a row.
//!
//! The unknown is V = Σ w[m] · delayᵐ, where `delay` is z⁻¹ for FIR filters and the all-pass section for
//! Laguerre filters. The Laguerre low-pass is part of the paths here, so both are the same problem.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::polynomial::responses;
use super::terms::{TIGHTENING_DB, Terms};
use crate::control::Task;
use crate::lanes::{Complex, LANES, Real};
use crate::scene::Acoustics;
use crate::{Curve, RunError, Scene};

/// The uncertainty limit borders on instability, so the solver keeps further inside it.
const UNCERTAINTY_MARGIN_DB: f64 = 0.05;

#[derive(Clone, Copy, Default)]
pub struct Levels {
    pub hz: Real,
    /// |V|² times this is at most 1.
    pub inverse_max_gain_squared: Real,
    /// The paper's G2.
    pub max_amplification: Real,
}

#[derive(Clone, Copy, Default)]
pub struct Noise {
    /// This fit's and frequency's share in the objective.
    pub weight: Real,
    /// h = Φdr/√(Φrr Φdd). Then Φee/Φdd = 1 − |h|² + |E|², with E = (h + `residual`·V)/(1 + L).
    pub coherence: Complex,
    /// |E|² times this is at most 1.
    pub inverse_max_residual_squared: Real,
    /// How far the disc that L may lie in must stay from −1.
    pub clearance: Real,
}

#[derive(Clone)]
pub struct Table {
    pub terms: Terms,
    pub delays: Vec<Complex>,
    pub levels: Vec<Levels>,
    /// For each row and fit.
    pub noise: Vec<Noise>,
    /// For each row and loudspeaker: Ŝ − B̂.
    out_of_ear: Vec<Complex>,
    /// The rest are for each row, fit and loudspeaker, or empty if no term needs them.
    loops: Vec<Complex>,
    residuals: Vec<Complex>,
    centres: Vec<Complex>,
    radii_squared: Vec<Real>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.levels.len()
    }

    #[inline(always)]
    fn of_fit<'a, T>(&self, all: &'a [T], row: usize, fit: usize) -> &'a [T] {
        &all[(row * self.terms.fits + fit) * self.terms.speakers..][..self.terms.speakers]
    }

    #[inline(always)]
    pub fn noise(&self, row: usize, fit: usize) -> &Noise {
        &self.noise[row * self.terms.fits + fit]
    }

    #[inline(always)]
    pub fn out_of_ear(&self, row: usize) -> &[Complex] {
        &self.out_of_ear[row * self.terms.speakers..][..self.terms.speakers]
    }

    /// From V to L.
    #[inline(always)]
    pub fn open_loop(&self, row: usize, fit: usize) -> &[Complex] {
        self.of_fit(&self.loops, row, fit)
    }

    /// From V to the numerator of E; empty where that is constant.
    #[inline(always)]
    pub fn residual(&self, row: usize, fit: usize) -> &[Complex] {
        if self.terms.distinct_ear_drum { self.of_fit(&self.residuals, row, fit) } else { &[] }
    }

    /// From V to the centre of the disc that L may lie in, and from each |V|² to its part of the radius, squared.
    #[inline(always)]
    pub fn disc(&self, row: usize, fit: usize) -> (&[Complex], &[Real]) {
        (self.of_fit(&self.centres, row, fit), self.of_fit(&self.radii_squared, row, fit))
    }

    /// A table at any frequencies, with no weight in the objective.
    pub fn at(scene: &Scene, terms: Terms, hz: &[f64], task: &Task) -> Result<Self, RunError> {
        let hz = Real::pack(hz);
        let delays: Vec<_> = hz.iter().map(|hz| unit_delay(*hz, scene.rate)).collect();
        let mut spectrum = |taps: &[f64]| {
            let mut spectrum = Vec::new();
            responses(taps, taps.len(), &delays, &mut spectrum);
            spectrum
        };
        let mut table = Self::sample(scene, terms, &hz, &mut spectrum, task)?;
        table.noise.iter_mut().for_each(|noise| noise.weight = Real::ZERO);
        Ok(table)
    }

    /// `spectrum` gives a response at `hz`. Each `weight` is left as Φdd of white sources.
    pub fn sample(
        scene: &Scene,
        terms: Terms,
        hz: &[Real],
        spectrum: &mut dyn FnMut(&[f64]) -> Vec<Complex>,
        task: &Task,
    ) -> Result<Self, RunError> {
        let (design, rows) = (&scene.design, hz.len());
        let (delays, low_pass): (Vec<_>, Vec<_>) =
            hz.iter().map(|hz| laguerre(unit_delay(*hz, scene.rate), terms.pole)).unzip();
        let max_gain = amplitudes(&design.max_gain_db, hz, |db| db - TIGHTENING_DB);
        let max_amplification =
            amplitudes(&design.max_amplification_db, hz, |db| db - TIGHTENING_DB.min(db / 2.0));
        let error = design.uncertainty_db.as_ref().map(|curve| amplitudes(curve, hz, |db| db));
        let levels = (0..rows).map(|row| Levels {
            hz: hz[row],
            inverse_max_gain_squared: low_pass[row].norm_sqr() / (max_gain[row] * max_gain[row]),
            max_amplification: max_amplification[row],
        });
        let size = |needed: bool| if needed { rows * terms.fits * terms.speakers } else { 0 };
        let mut table = Self {
            terms,
            delays,
            levels: levels.collect(),
            noise: vec![Noise::default(); rows * terms.fits],
            out_of_ear: vec![Complex::ZERO; rows * terms.speakers],
            loops: vec![Complex::ZERO; size(true)],
            residuals: vec![Complex::ZERO; size(terms.distinct_ear_drum)],
            centres: vec![Complex::ZERO; size(terms.uncertainty_limit)],
            radii_squared: vec![Real::ZERO; size(terms.uncertainty_limit)],
        };

        let models = scene.controller(terms.pole, Vec::new());
        for (speaker, (drum, mic)) in models.ear_drum_models.iter().zip(&models.inner_mic_models).enumerate()
        {
            if drum != mic {
                let difference: Vec<_> = drum.iter().zip(mic).map(|(drum, mic)| drum - mic).collect();
                for (row, model) in spectrum(&difference).into_iter().enumerate() {
                    table.out_of_ear[row * terms.speakers + speaker] = model * low_pass[row];
                }
            }
        }
        for (fit, &index) in design.fits.iter().enumerate() {
            let acoustics = &scene.fits[index];
            let mic_over_drum =
                table.add_noise(fit, acoustics, &design.max_amplification_db, spectrum, task)?;
            for (speaker, &index) in design.loudspeakers.iter().enumerate() {
                task.check()?;
                let paths = &acoustics.loudspeakers[index];
                let to_drum = terms.distinct_ear_drum.then(|| spectrum(&paths.ear_drum));
                for (row, to_mic) in spectrum(&paths.inner_mic).into_iter().enumerate() {
                    let entry = (row * terms.fits + fit) * terms.speakers + speaker;
                    let to_mic = to_mic * low_pass[row];
                    table.loops[entry] = table.out_of_ear(row)[speaker] + to_mic;
                    if let Some(to_drum) = &to_drum {
                        table.residuals[entry] = table.noise(row, fit).coherence * table.loops[entry]
                            - to_drum[row] * low_pass[row] * mic_over_drum[row];
                    }
                    if terms.uncertainty_limit {
                        let measured = hz[row].map(|hz| f64::from(acoustics.is_measured_at(hz)));
                        let error =
                            error.as_ref().map_or(Real::ZERO, |error| error[row]) + (Real::ONE - measured);
                        table.centres[entry] = table.out_of_ear(row)[speaker] + to_mic * measured;
                        table.radii_squared[entry] =
                            to_mic.norm_sqr() * error * error * 10f64.powf(UNCERTAINTY_MARGIN_DB / 10.0);
                    }
                }
            }
        }
        Ok(table)
    }

    /// Returns √(Φrr/Φdd).
    fn add_noise(
        &mut self,
        fit: usize,
        acoustics: &Acoustics,
        max_amplification: &Curve,
        spectrum: &mut dyn FnMut(&[f64]) -> Vec<Complex>,
        task: &Task,
    ) -> Result<Vec<Real>, RunError> {
        let terms = self.terms;
        let mut sums = vec![(Real::ZERO, Real::ZERO, Complex::ZERO); self.rows()];
        let mut energy = 0.0;
        for source in acoustics.noise.iter().filter(|_| terms.residual_power || terms.ear_drum_limit) {
            task.check()?;
            energy += source.ear_drum.iter().map(|tap| tap * tap).sum::<f64>();
            let at_drum = spectrum(&source.ear_drum);
            let at_mic = (source.inner_mic != source.ear_drum).then(|| spectrum(&source.inner_mic));
            for ((rr, dd, dr), (r, d)) in
                sums.iter_mut().zip(at_mic.as_ref().unwrap_or(&at_drum).iter().zip(&at_drum))
            {
                *rr += r.norm_sqr();
                *dd += d.norm_sqr();
                *dr += *d * r.conj();
            }
        }
        let rows = sums.into_iter().enumerate().map(|(row, (rr, dd, dr))| {
            let (rr, dd) = (rr.max(Real::splat(1e-100)), dd.max(Real::splat(1e-24 * energy + 1e-100)));
            let coherence =
                if terms.distinct_ear_drum { dr * (rr * dd).sqrt().recip() } else { Complex::ONE };
            let allowed = self.levels[row].max_amplification;
            let inverse_max_residual_squared = (allowed * allowed - 1.0 + coherence.norm_sqr()).recip();
            let clearance = self.levels[row].hz.map(|hz| acoustics.clearance_at(hz, max_amplification));
            self.noise[row * terms.fits + fit] =
                Noise { weight: dd, coherence, inverse_max_residual_squared, clearance };
            (rr / dd).sqrt()
        });
        Ok(rows.collect())
    }

    /// The table of some points of this one. The last is repeated to fill its row.
    pub fn select(&self, points: &[usize]) -> Self {
        fn gather<T: Copy>(
            all: &[T],
            rows: usize,
            points: &[usize],
            copy: fn(&mut T, usize, &T, usize),
        ) -> Vec<T> {
            let width = all.len() / rows;
            let mut chosen = all[..width].repeat(points.len().div_ceil(LANES));
            for to in 0..points.len().next_multiple_of(LANES) {
                let from = points[to.min(points.len() - 1)];
                let entries =
                    chosen[to / LANES * width..][..width].iter_mut().zip(&all[from / LANES * width..]);
                entries.for_each(|(entry, source)| copy(entry, to % LANES, source, from % LANES));
            }
            chosen
        }
        fn real(entry: &mut Real, to: usize, source: &Real, from: usize) {
            entry.0[to] = source.0[from];
        }
        fn complex(entry: &mut Complex, to: usize, source: &Complex, from: usize) {
            entry.set_lane(to, source.lane(from));
        }
        let rows = self.rows();
        Self {
            terms: self.terms,
            delays: gather(&self.delays, rows, points, complex),
            levels: gather(&self.levels, rows, points, |entry, to, source, from| {
                real(&mut entry.hz, to, &source.hz, from);
                real(&mut entry.inverse_max_gain_squared, to, &source.inverse_max_gain_squared, from);
                real(&mut entry.max_amplification, to, &source.max_amplification, from);
            }),
            noise: gather(&self.noise, rows, points, |entry, to, source, from| {
                entry.weight.0[to] = 0.0;
                real(&mut entry.clearance, to, &source.clearance, from);
                complex(&mut entry.coherence, to, &source.coherence, from);
                real(&mut entry.inverse_max_residual_squared, to, &source.inverse_max_residual_squared, from);
            }),
            out_of_ear: gather(&self.out_of_ear, rows, points, complex),
            loops: gather(&self.loops, rows, points, complex),
            residuals: gather(&self.residuals, rows, points, complex),
            centres: gather(&self.centres, rows, points, complex),
            radii_squared: gather(&self.radii_squared, rows, points, real),
        }
    }

    pub fn append(&mut self, more: Self) {
        self.delays.extend(more.delays);
        self.levels.extend(more.levels);
        self.noise.extend(more.noise);
        self.out_of_ear.extend(more.out_of_ear);
        self.loops.extend(more.loops);
        self.residuals.extend(more.residuals);
        self.centres.extend(more.centres);
        self.radii_squared.extend(more.radii_squared);
    }
}

fn unit_delay(hz: Real, rate: f64) -> Complex {
    Complex::from_lanes(|lane| Complex64::cis(-TAU * hz.0[lane] / rate))
}

/// The all-pass and the low-pass section.
fn laguerre(delay: Complex, pole: f64) -> (Complex, Complex) {
    let denominator = Complex::ONE - delay * Real::splat(pole);
    let inverse = denominator.conj() * denominator.norm_sqr().recip();
    (
        Complex { re: delay.re - pole, im: delay.im } * inverse,
        inverse * Real::splat((1.0 - pole * pole).sqrt()),
    )
}

fn amplitudes(curve: &Curve, hz: &[Real], tighten: fn(f64) -> f64) -> Vec<Real> {
    let amplitude = |hz: f64| (tighten(curve.db(hz)) * (std::f64::consts::LN_10 / 20.0)).exp();
    match curve {
        Curve::Flat(_) => vec![Real::splat(amplitude(0.0)); hz.len()],
        Curve::Points(_) => hz.iter().map(|hz| hz.map(amplitude)).collect(),
    }
}
