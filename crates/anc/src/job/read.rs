//! Checks a job request against the calibrations that it names.

use serde_json::Value;

use super::{Auto, Design, Job, LaguerrePole, Objective, Simulation, Solver};
use crate::controller::stretch;
use crate::input::{Fault, Faults, Field, Object};
use crate::limits::*;
use crate::{Controller, Curve, Shape};

const DESIGN_FIELDS: [&str; 18] = [
    "taps",
    "loudspeakers",
    "fits",
    "objective",
    "dft_length",
    "rho",
    "varrho",
    "weight_db",
    "max_amplification_db",
    "max_gain_db",
    "noise_spectrum_db",
    "limit_at_ear_drum",
    "laguerre_pole",
    "solver",
    "uncertainty_db",
    "stable_out_of_ear",
    "extra_delay_samples",
    "model_taps",
];

/// Overwrites `$target.$name` with the field of that name, if it is given and good.
macro_rules! set {
    ($target:ident . $name:ident, $object:ident, |$field:ident| $read:expr) => {
        if let Some(value) = $object.optional(stringify!($name)).and_then(|$field| $read) {
            $target.$name = value;
        }
    };
}

impl Job {
    /// The fields of a request that [`Job::read`] takes.
    pub const FIELDS: [&str; 5] =
        ["design", "simulation", "compare_single_loudspeakers", "leave_one_fit_out", "controller"];

    /// Checks a whole request. `also_known` names the fields that the caller reads itself. The fits of several
    /// calibrations are pooled and numbered on, in order. With no `shapes` (the calibration was itself bad),
    /// everything that does not depend on it is still checked.
    pub fn read(request: &Value, also_known: &[&str], shapes: &[Shape]) -> Result<Self, Vec<Fault>> {
        let mut faults = Faults::default();
        let known = [&Self::FIELDS[..], also_known].concat();
        let object = Field::new(request, "").object(&mut faults, &known);
        let job = object.map(|object| read_job(&object, &mut faults, shapes));
        faults.finish(job)
    }
}

/// The calibrations of a job, taken together.
struct Pool {
    rate: Option<f64>,
    loudspeakers: usize,
    fits: usize,
}

fn pool(object: &Object, faults: &mut Faults, shapes: &[Shape]) -> Pool {
    let Some(first) = shapes.first() else {
        return Pool { rate: None, loudspeakers: MAX_LOUDSPEAKERS, fits: MAX_FITS };
    };
    let describe =
        |shape: &Shape| format!("{} Hz and {} loudspeakers", shape.sample_rate_hz, shape.loudspeakers);
    for (index, shape) in shapes.iter().enumerate().filter(|(_, shape)| describe(shape) != describe(first)) {
        let rule = format!("must match the first calibration's {}, to be pooled with it", describe(first));
        faults.add(&format!("/calibration_ids/{index}"), &describe(shape).into(), rule);
    }
    let fits = shapes.iter().map(|shape| shape.fits).sum();
    if fits > MAX_FITS {
        object.refuse::<()>(
            faults,
            "calibration_ids",
            format!("must hold at most {MAX_FITS} fits, not {fits}"),
        );
    }
    Pool { rate: Some(first.sample_rate_hz), loudspeakers: first.loudspeakers, fits }
}

fn read_job(object: &Object, faults: &mut Faults, shapes: &[Shape]) -> Job {
    let pool = pool(object, faults, shapes);
    let mut job = Job {
        design: Design::defaults(pool.rate.map_or(1, |_| pool.loudspeakers), pool.fits),
        simulation: Simulation::default(),
        compare_single_loudspeakers: false,
        leave_one_fit_out: false,
        controller: None,
    };
    if let Some(measured) = shapes.iter().find_map(|shape| shape.noise_spectrum_db.clone()) {
        job.design.noise_spectrum_db = measured;
    }
    if let Some(design) = object.optional("design").and_then(|field| field.object(faults, &DESIGN_FIELDS)) {
        read_design(&design, faults, &pool, &mut job.design);
    }
    set!(job.simulation, object, |field| read_simulation(&field, faults));
    set!(job.compare_single_loudspeakers, object, |field| field.flag(faults));
    set!(job.leave_one_fit_out, object, |field| field.flag(faults));
    set!(job.controller, object, |field| read_controller(&field, faults, &pool, &mut job.design).map(Some));

    let design = &job.design;
    if design.dft_length < design.taps && job.controller.is_none() {
        let rule = format!("must be at least the number of taps, {}", design.taps);
        faults.add("/design/dft_length", &design.dft_length.into(), rule);
    }
    if job.leave_one_fit_out && design.fits.len() < 2 {
        object.refuse::<()>(faults, "leave_one_fit_out", "needs at least two fits in the design");
    }
    let options = [
        ("compare_single_loudspeakers", job.compare_single_loudspeakers),
        ("leave_one_fit_out", job.leave_one_fit_out),
    ];
    for (name, _) in options.iter().filter(|(_, chosen)| *chosen && job.controller.is_some()) {
        object.refuse::<()>(faults, name, "designs controllers, so it cannot go with a given controller");
    }
    if let (true, LaguerrePole::Fixed(pole)) = (job.compare_single_loudspeakers, design.laguerre_pole)
        && let Some(rule) = span_refusal(design.taps * design.loudspeakers.len(), pole)
    {
        object.refuse::<()>(faults, "compare_single_loudspeakers", rule);
    }
    job
}

fn read_design(object: &Object, faults: &mut Faults, pool: &Pool, design: &mut Design) {
    let any_level = |_| None;
    set!(design.taps, object, |field| field.count(faults, 1..=MAX_TAPS));
    set!(design.loudspeakers, object, |field| read_indices(&field, faults, pool.loudspeakers));
    set!(design.fits, object, |field| read_indices(&field, faults, pool.fits));
    set!(design.objective, object, |field| field.choice(
        faults,
        &[("residual_power", Objective::ResidualPower), ("return_difference", Objective::ReturnDifference)]
    ));
    set!(design.dft_length, object, |field| match field.count(faults, DFT_LENGTH)? {
        even if even % 2 == 0 => Some(even),
        _ => field.refuse(faults, "must be even"),
    });
    set!(design.rho, object, |field| field.number_where(
        faults,
        "must be a number from 0.000001 to below 1, so that the hyperbola keeps the loop away from −1",
        |rho| (1e-6..1.0).contains(&rho)
    ));
    set!(design.varrho, object, |field| field.number_where(
        faults,
        &format!("must be a number above rho ({}), up to 1000000", design.rho),
        |varrho| varrho > design.rho && varrho <= 1e6
    ));
    set!(design.weight_db, object, |field| Curve::read(&field, faults, any_level));
    set!(design.max_amplification_db, object, |field| Curve::read(&field, faults, |db| (db <= 0.0)
        .then_some(
            "must be above 0 dB: feedback that attenuates at one frequency has to amplify at another"
        )));
    set!(design.max_gain_db, object, |field| Curve::read(&field, faults, any_level));
    set!(design.noise_spectrum_db, object, |field| Curve::read(&field, faults, any_level));
    set!(design.limit_at_ear_drum, object, |field| field.flag(faults));
    set!(design.laguerre_pole, object, |field| if field.value == "auto" {
        Some(LaguerrePole::Search(Auto::Auto))
    } else {
        read_pole(&field, faults, design.taps, ", or \"auto\"").map(LaguerrePole::Fixed)
    });
    set!(design.solver, object, |field| field
        .choice(faults, &[("structured", Solver::Structured), ("clarabel", Solver::Clarabel)]));
    set!(design.uncertainty_db, object, |field| Curve::read(&field, faults, any_level).map(Some));
    set!(design.stable_out_of_ear, object, |field| field.flag(faults));
    set!(design.extra_delay_samples, object, |field| field.number(faults, 0.0..=MAX_EXTRA_DELAY_SAMPLES));
    set!(design.model_taps, object, |field| field.count(faults, 1..=MAX_RESPONSE_SAMPLES).map(Some));

    let speakers = design.loudspeakers.len();
    if design.taps * speakers > MAX_COEFFICIENTS {
        let rule = format!("must be at most {} with {speakers} loudspeakers", MAX_COEFFICIENTS / speakers);
        object.refuse::<()>(faults, "taps", rule);
    }
}

fn read_indices(field: &Field, faults: &mut Faults, available: usize) -> Option<Vec<usize>> {
    let mut seen = Vec::new();
    field.list(faults, 1..=MAX_FITS, |item, faults| {
        let index = item.count(faults, 0..=available - 1)?;
        if seen.contains(&index) {
            return item.refuse(faults, "must not be listed twice");
        }
        seen.push(index);
        Some(index)
    })
}

fn read_pole(field: &Field, faults: &mut Faults, taps: usize, or_else: &str) -> Option<f64> {
    let rule = format!("must be a number from -{MAX_LAGUERRE_POLE} to {MAX_LAGUERRE_POLE}{or_else}");
    let pole = field.number_where(faults, &rule, |pole| pole.abs() <= MAX_LAGUERRE_POLE)?;
    span_refusal(taps, pole).map_or(Some(pole), |rule| field.refuse(faults, rule))
}

fn span_refusal(taps: usize, pole: f64) -> Option<String> {
    (taps as f64 * stretch(pole) > MAX_FILTER_SPAN).then(|| {
        format!("makes a filter of {taps} taps too long: taps · (1 + |pole|)/(1 − |pole|) must be at most {MAX_FILTER_SPAN}")
    })
}

fn read_simulation(field: &Field, faults: &mut Faults) -> Option<Simulation> {
    let object = field.object(faults, &["duration_s", "seed"])?;
    let mut simulation = Simulation::default();
    set!(simulation.duration_s, object, |field| field.number_where(
        faults,
        &format!("must be 0, to skip the simulation, or a number from 0.01 to {MAX_SIMULATION_S}"),
        |seconds| seconds == 0.0 || (0.01..=MAX_SIMULATION_S).contains(&seconds)
    ));
    set!(simulation.seed, object, |field| field
        .value
        .as_u64()
        .or_else(|| field.count(faults, 0..=usize::MAX).map(|seed| seed as u64)));
    Some(simulation)
}

/// Also makes `design` describe the controller.
fn read_controller(
    field: &Field,
    faults: &mut Faults,
    pool: &Pool,
    design: &mut Design,
) -> Option<Controller> {
    let known = [
        "sample_rate_hz",
        "loudspeakers",
        "laguerre_pole",
        "coefficients",
        "ear_drum_models",
        "inner_mic_models",
    ];
    let object = field.object(faults, &known)?;
    let rate = object.optional("sample_rate_hz").and_then(|field| {
        let rate = field.number(faults, SAMPLE_RATE_HZ)?;
        match pool.rate.filter(|&expected| expected != rate) {
            Some(expected) => field.refuse(faults, format!("must be the calibration's rate, {expected} Hz")),
            None => Some(rate),
        }
    });
    set!(design.loudspeakers, object, |field| read_indices(&field, faults, pool.loudspeakers));
    let count = design.loudspeakers.len();
    let count = if pool.rate.is_some() { count..=count } else { 1..=MAX_LOUDSPEAKERS };
    let filters = |field: Field, faults: &mut Faults, longest: usize| {
        field.list(faults, count.clone(), |filter, faults| filter.numbers(faults, 1..=longest, MAX_SAMPLE))
    };
    // Models that were designed with extra delay are longer than any measured response.
    let longest_model = MAX_RESPONSE_SAMPLES + 2 * MAX_EXTRA_DELAY_SAMPLES as usize;
    let names = ["ear_drum_models", "inner_mic_models"];
    let has_models = names.iter().any(|name| object.optional(name).is_some());
    let [ear_drum_models, inner_mic_models] = names.map(|name| match has_models {
        true => filters(object.required(faults, name)?, faults, longest_model),
        false => Some(Vec::new()),
    });
    let coefficients = filters(object.required(faults, "coefficients")?, faults, MAX_COEFFICIENTS)?;
    design.taps = coefficients[0].len();
    if coefficients.iter().any(|filter| filter.len() != design.taps) {
        return object.refuse(faults, "coefficients", "must be filters of one length");
    }
    let pole = match (object.optional("laguerre_pole"), design.laguerre_pole) {
        (Some(field), _) => read_pole(&field, faults, design.taps, "")?,
        (None, LaguerrePole::Fixed(pole)) => match span_refusal(design.taps, pole) {
            Some(rule) => return object.refuse(faults, "laguerre_pole", rule),
            None => pole,
        },
        (None, LaguerrePole::Search(_)) => {
            return object.refuse(
                faults,
                "laguerre_pole",
                "must be given: the pole of a finished controller cannot be searched for",
            );
        }
    };
    design.laguerre_pole = LaguerrePole::Fixed(pole);
    Some(Controller {
        sample_rate_hz: rate.or(pool.rate).unwrap_or_default(),
        loudspeakers: design.loudspeakers.clone(),
        laguerre_pole: pole,
        coefficients,
        ear_drum_models: ear_drum_models?,
        inner_mic_models: inner_mic_models?,
    })
}
