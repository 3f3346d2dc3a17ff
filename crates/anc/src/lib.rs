//! The acoustics and the mathematics of quietzone: no async, no HTTP, no SQL, no files.
//!
//! Data flows one way: [`Calibration`] and [`Job`] → design → verify → simulate → [`Report`].

mod calibration;
mod control;
mod controller;
mod curve;
pub mod input;
mod job;
pub mod limits;
pub mod report;

pub use calibration::{Calibration, Fit, Loudspeaker, NoisePath, NoiseRecording, Shape};
pub use control::{Control, Progress, RunError};
pub use controller::Controller;
pub use curve::Curve;
pub use job::{Auto, Design, Estimate, Job, LaguerrePole, Objective, Simulation, Solver};
pub use report::{Headline, Report, Warning};
