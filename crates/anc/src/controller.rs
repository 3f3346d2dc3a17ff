//! The controller that goes into the device.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The whole controller. With `mic` the inner microphone's signal and `*` convolution:
/// `e = mic + Σ (inner_mic_models[l] − ear_drum_models[l]) * u[l]`, `u[l] = W[l] * e`, and loudspeaker `l`
/// plays `−u[l]`. Where the two models differ at tap 0, these equations are solved together for each sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Controller {
    /// In a request, the calibration's by default.
    #[schema(required = false)]
    pub sample_rate_hz: f64,
    /// Which loudspeaker of the calibration each filter drives. In a request, `design.loudspeakers` by default.
    #[schema(required = false)]
    pub loudspeakers: Vec<usize>,
    /// 0 for FIR filters. With a pole a, W = Σ w[m] · √(1 − a²)/(1 − a z⁻¹) · ((z⁻¹ − a)/(1 − a z⁻¹))^m.
    /// In a request, `design.laguerre_pole` by default.
    #[schema(required = false, minimum = -0.999, maximum = 0.999)]
    pub laguerre_pole: f64,
    /// The paper's W: one filter for each loudspeaker, tap 0 first.
    pub coefficients: Vec<Vec<f64>>,
    /// The paper's Ŝ, as impulse responses. Left out of a request, both models come from the first fit in
    /// `design.fits`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ear_drum_models: Vec<Vec<f64>>,
    /// The paper's B̂.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inner_mic_models: Vec<Vec<f64>>,
}

impl Controller {
    /// W as impulse responses. A Laguerre filter is followed until what it still holds is below rounding.
    pub fn impulse_responses(&self) -> Vec<Vec<f64>> {
        let pole = self.laguerre_pole;
        if pole == 0.0 {
            return self.coefficients.clone();
        }
        let mut sections = vec![0.0; self.coefficients[0].len()];
        let mut responses = vec![Vec::new(); self.coefficients.len()];
        let mut input = (1.0 - pole * pole).sqrt();
        loop {
            let mut before = sections[0];
            let mut now = std::mem::take(&mut input) + pole * before;
            sections[0] = now;
            for section in &mut sections[1..] {
                now = before + pole * (*section - now);
                // Subnormal numbers would make this loop a hundred times slower.
                now = if now.abs() < 1e-100 { 0.0 } else { now };
                before = std::mem::replace(section, now);
            }
            for (response, weights) in responses.iter_mut().zip(&self.coefficients) {
                response.push(weights.iter().zip(&sections).map(|(weight, section)| weight * section).sum());
            }
            // The basis is orthonormal, so this is proportional to the energy that is still to come.
            if sections.iter().map(|section| section * section).sum::<f64>() < 1e-32 {
                return responses;
            }
            if sections[0].abs() < 1e-100 {
                sections[0] = 0.0;
            }
        }
    }
}

/// How many times longer than an FIR filter a Laguerre filter with this pole lasts.
pub(crate) fn stretch(pole: f64) -> f64 {
    (1.0 + pole.abs()) / (1.0 - pole.abs())
}
