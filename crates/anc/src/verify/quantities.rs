//! The quantities that the limits bound, straight from their definitions, as power ratios.

use num_complex::Complex64;

use super::grid::{At, Level, magnitude};
use super::peaks::Quantity;
use crate::Curve;
use crate::scene::Acoustics;

type Spectrum = [Complex64];

/// A quantity over its allowed level, so that 1 is the limit.
pub struct Against<'a, Q>(pub &'a Q, pub &'a Level<'a>);

impl<Q: Quantity> Quantity for Against<'_, Q> {
    fn value(&self, at: &impl At) -> f64 {
        self.0.value(at) / at.level(self.1)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        self.0.divisor(at)
    }
}

/// How far the hyperbola would have to be stretched along the real axis to pass through L: its vertex then.
pub struct Vertex<'a> {
    pub loop_gain: &'a Spectrum,
    /// ϱ² − ρ².
    pub minor_squared: f64,
}

impl Quantity for Vertex<'_> {
    fn value(&self, at: &impl At) -> f64 {
        at.of(self.loop_gain).re.min(0.0).powi(2) / self.divisor(at)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        1.0 + at.of(self.loop_gain).im.powi(2) / self.minor_squared
    }
}

/// 1/|1 + L|².
pub struct Sensitivity<'a>(pub &'a Spectrum);

impl Quantity for Sensitivity<'_> {
    fn value(&self, at: &impl At) -> f64 {
        1.0 / self.divisor(at)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        (1.0 + at.of(self.0)).norm_sqr()
    }
}

pub struct Gain<'a>(pub &'a Spectrum);

impl Quantity for Gain<'_> {
    fn value(&self, at: &impl At) -> f64 {
        at.of(self.0).norm_sqr()
    }
}

/// The paper's Φee over Φdd. The spectra are those of white sources, whose colour cancels here.
pub struct EarDrum<'a> {
    pub loop_gain: &'a Spectrum,
    /// WᵀS.
    pub drive: &'a Spectrum,
    pub rr: &'a Spectrum,
    pub dd: &'a Spectrum,
    pub dr: &'a Spectrum,
    /// Keeps the ratio defined where there is no noise at all.
    pub silence: f64,
}

impl EarDrum<'_> {
    pub fn anc_off(&self, at: &impl At) -> f64 {
        at.of(self.dd).re.max(self.silence)
    }

    pub fn anc_on(&self, at: &impl At) -> f64 {
        let anti_noise = at.of(self.drive) / (1.0 + at.of(self.loop_gain));
        self.anc_off(at) - 2.0 * (anti_noise.conj() * at.of(self.dr)).re
            + anti_noise.norm_sqr() * at.of(self.rr).re
    }

    pub fn floor(&self, at: &impl At) -> f64 {
        let floor = self.anc_off(at) - at.of(self.dr).norm_sqr() / at.of(self.rr).re.max(1e-200);
        if floor > 1e-14 * self.anc_off(at) { floor } else { 0.0 }
    }
}

impl Quantity for EarDrum<'_> {
    fn value(&self, at: &impl At) -> f64 {
        self.anc_on(at) / self.anc_off(at)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        self.anc_off(at) * (1.0 + at.of(self.loop_gain)).norm_sqr()
    }
}

/// How far L moves when every inner-microphone path is wrong by 100 %, over |1 + L|.
pub struct Fragility<'a> {
    pub loop_gain: &'a Spectrum,
    /// W·B of each loudspeaker.
    pub through_mic: &'a [Vec<Complex64>],
}

impl Fragility<'_> {
    fn reach_squared(&self, at: &impl At) -> f64 {
        self.through_mic.iter().map(|spectrum| magnitude(at.of(spectrum))).sum::<f64>().powi(2)
    }
}

impl Quantity for Fragility<'_> {
    fn value(&self, at: &impl At) -> f64 {
        self.reach_squared(at) / self.divisor(at)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        (1.0 + at.of(self.loop_gain)).norm_sqr()
    }
}

/// The radius of the disc that L may lie in, and the clearance that it needs, over the distance of its centre from −1.
pub struct Doubt<'a> {
    pub fragility: &'a Fragility<'a>,
    pub uncertainty: Option<&'a Level<'a>>,
    /// The loop without B, which is the disc's centre where B's phase was not measured.
    pub out_of_ear: &'a Spectrum,
    pub acoustics: &'a Acoustics,
    pub max_amplification: &'a Curve,
    pub step_hz: f64,
}

impl Quantity for Doubt<'_> {
    fn value(&self, at: &impl At) -> f64 {
        let error = self.uncertainty.map_or(0.0, |level| at.level(level));
        if self.acoustics.is_measured_at(at.position() * self.step_hz) {
            return error * self.fragility.value(at);
        }
        let radius = (1.0 + error.sqrt()) * self.fragility.reach_squared(at).sqrt();
        let clearance = self.acoustics.clearance_at(at.position() * self.step_hz, self.max_amplification);
        (radius + clearance).powi(2) / self.divisor(at)
    }

    fn divisor(&self, at: &impl At) -> f64 {
        let is_measured = self.acoustics.is_measured_at(at.position() * self.step_hz);
        (1.0 + at.of(if is_measured { self.fragility.loop_gain } else { self.out_of_ear })).norm_sqr()
    }
}
