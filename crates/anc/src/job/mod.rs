//! What a job asks for, with every default filled in.

mod estimate;
mod read;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use estimate::Estimate;

use crate::{Controller, Curve};

/// A checked job. Make one with [`Job::read`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Job {
    pub design: Design,
    pub simulation: Simulation,
    /// Also design and simulate each loudspeaker alone, with the same total number of taps.
    pub compare_single_loudspeakers: bool,
    /// Also design once without each chosen fit, and evaluate on the fit left out.
    pub leave_one_fit_out: bool,
    /// Evaluate this controller against the limits in `design`, instead of designing one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub controller: Option<Controller>,
}

/// The design problem. In a request every field is optional.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Design {
    /// Coefficients for each loudspeaker. More reach lower frequencies, and cost the device more.
    #[schema(required = false, default = 64, minimum = 1, maximum = 4096)]
    pub taps: usize,
    /// The loudspeakers to use; all by default.
    #[schema(required = false, min_items = 1, max_items = 8)]
    pub loudspeakers: Vec<usize>,
    /// The fits to design for; all by default. The first gives the internal models. The others are evaluated.
    #[schema(required = false, min_items = 1, max_items = 256)]
    pub fits: Vec<usize>,
    #[schema(required = false)]
    pub objective: Objective,
    /// The grid of the objective and of the PSDs; even. The limits hold between its bins too.
    #[schema(required = false, default = 8192, minimum = 16, maximum = 1048576, multiple_of = 2)]
    pub dft_length: usize,
    /// The paper's ρ: the gain margin is at least 1/ρ. Smaller is safer and attenuates less.
    #[schema(required = false, default = 0.8, minimum = 0.000001, exclusive_maximum = 1)]
    pub rho: f64,
    /// The paper's ϱ, above ρ. Larger guarantees more phase margin.
    #[schema(required = false, default = 2, exclusive_minimum = 0, maximum = 1000000)]
    pub varrho: f64,
    /// The paper's G1: how much each frequency counts in the objective, as a power. Default
    /// `[[20, -30], [80, 0], [500, 0], [1500, -20], [4000, -40]]`.
    #[schema(required = false)]
    pub weight_db: Curve,
    /// The paper's G2, above 0 everywhere. Allowing more amplification buys more attenuation. Default 4.
    #[schema(required = false)]
    pub max_amplification_db: Curve,
    /// The paper's G3: the largest gain of each filter. Default 30.
    #[schema(required = false)]
    pub max_gain_db: Curve,
    /// The power spectrum of each noise source. Default `[[20, 0], [20000, -30]]`.
    #[schema(required = false)]
    pub noise_spectrum_db: Curve,
    /// Hold `max_amplification_db` at the ear drum too. False, with `return_difference`, is exactly the paper.
    #[schema(required = false, default = true)]
    pub limit_at_ear_drum: bool,
    #[schema(required = false)]
    pub laguerre_pole: LaguerrePole,
    #[schema(required = false)]
    pub solver: Solver,
    /// The relative error of each inner-microphone path, in any phase, under which the loop must stay stable:
    /// −20 is 10 %.
    pub uncertainty_db: Option<Curve>,
    /// Keep the loop stable when the microphone hears no loudspeaker, as with the earpiece out of the ear.
    #[schema(required = false, default = false)]
    pub stable_out_of_ear: bool,
    /// Latency that the device adds and the measurement did not include. May be fractional.
    #[schema(required = false, default = 0, minimum = 0, maximum = 4096)]
    pub extra_delay_samples: f64,
    /// Cut the internal models, a given controller's too, to this many taps; whole by default. The true paths stay whole.
    #[schema(minimum = 1, maximum = 262144)]
    pub model_taps: Option<usize>,
}

/// `residual_power` (the default) minimises the weighted noise at the ear drum. `return_difference` is the
/// paper's: it maximises the weighted |1 + L|², which rewards narrow peaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Objective {
    ResidualPower,
    ReturnDifference,
}

/// `structured` (the default) is the fast interior-point solver; `clarabel` is the slow reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Solver {
    Structured,
    Clarabel,
}

/// 0 (the default) gives FIR filters. A pole towards 1 spends the coefficients on low frequencies. `"auto"`
/// searches for the best.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum LaguerrePole {
    Fixed(f64),
    Search(Auto),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Auto {
    Auto,
}

/// The time-domain simulation. In a request every field is optional.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Simulation {
    /// 0 skips the simulation; otherwise at least 0.01.
    #[schema(required = false, default = 10, minimum = 0, maximum = 600)]
    pub duration_s: f64,
    /// The same seed gives the same noise.
    #[schema(required = false, default = 0)]
    pub seed: u64,
}

impl Default for Simulation {
    fn default() -> Self {
        Self { duration_s: 10.0, seed: 0 }
    }
}

impl Design {
    fn defaults(loudspeakers: usize, fits: usize) -> Self {
        let weight = [[20.0, -30.0], [80.0, 0.0], [500.0, 0.0], [1500.0, -20.0], [4000.0, -40.0]];
        Self {
            taps: 64,
            loudspeakers: (0..loudspeakers).collect(),
            fits: (0..fits).collect(),
            objective: Objective::ResidualPower,
            dft_length: 8192,
            rho: 0.8,
            varrho: 2.0,
            weight_db: Curve::Points(weight.to_vec()),
            max_amplification_db: Curve::Flat(4.0),
            max_gain_db: Curve::Flat(30.0),
            noise_spectrum_db: Curve::Points(vec![[20.0, 0.0], [20_000.0, -30.0]]),
            limit_at_ear_drum: true,
            laguerre_pole: LaguerrePole::Fixed(0.0),
            solver: Solver::Structured,
            uncertainty_db: None,
            stable_out_of_ear: false,
            extra_delay_samples: 0.0,
            model_taps: None,
        }
    }
}
