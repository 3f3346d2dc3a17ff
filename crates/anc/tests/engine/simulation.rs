//! The time-domain simulation and the predicted spectra, each against the other.

use quietzone_anc::report::FitReport;
use quietzone_anc::{Calibration, Control, Scene};
use serde_json::json;

use crate::oracle::assert_within_limits;
use crate::{assert_near, design, ear, plant, run};

/// Compares levels, off and on, in bands of 64 bins up to 12 kHz.
fn assert_simulation_matches(fit: &FitReport) {
    let (predicted, simulated) = (fit.psd.as_ref().unwrap(), fit.simulated_psd.as_ref().unwrap());
    let level = |band: &[f64]| 10.0 * band.iter().map(|db| 10f64.powf(db / 10.0)).sum::<f64>().log10();
    for (predicted, simulated) in
        [(&predicted.anc_off_db, &simulated.anc_off_db), (&predicted.anc_on_db, &simulated.anc_on_db)]
    {
        for (predicted, simulated) in predicted[16..2048]
            .chunks(64)
            .zip(simulated[16..].chunks(64))
            .filter(|(band, _)| band.len() == 64)
        {
            assert_near(Some(level(simulated)), level(predicted), 0.6);
        }
    }
    assert_near(fit.simulated_attenuation_db, fit.attenuation_db.unwrap(), 0.5);
    assert!(predicted.floor_db.iter().zip(&predicted.anc_on_db).all(|(floor, on)| *floor <= on + 1e-3));
}

#[test]
fn simulation_and_prediction_agree_with_short_models_extra_delay_and_laguerre_filters() {
    let ear = ear(20, 2, 2);
    for design in [
        json!({"taps": 16}),
        json!({"taps": 12, "laguerre_pole": 0.7, "model_taps": 12, "extra_delay_samples": 1.4}),
    ] {
        let report = run(&ear, json!({"design": design, "simulation": {"duration_s": 8}}));
        assert!(report.objective_db > Some(3.0));
        report.fits.iter().for_each(assert_simulation_matches);
    }
}

#[test]
fn a_large_tap_zero_is_solved_within_the_sample() {
    // L = 3 at every frequency: a quarter of the noise is left.
    let report = run(
        &plant(&[&[1.5]]),
        json!({"controller": {"coefficients": [[2.0]]}, "simulation": {"duration_s": 0.3}}),
    );
    assert_near(report.fits[0].simulated_attenuation_db, 20.0 * 4f64.log10(), 1e-9);
    assert!(crate::warning(&report, "missing_latency").is_some());
}

#[test]
fn the_seed_alone_chooses_the_noise() {
    let ear = ear(21, 1, 1);
    let [first, again, other] = [5, 5, 6].map(|seed| {
        let request =
            json!({"controller": {"coefficients": [[0.1]]}, "simulation": {"duration_s": 0.2, "seed": seed}});
        run(&ear, request).fits.remove(0).simulated_psd.unwrap()
    });
    assert!(first == again && first != other);
}

#[test]
fn extra_delay_equals_a_later_response_and_the_models_are_cut() {
    let early = ear(22, 1, 1);
    let mut late = early.clone();
    let paths = &mut late.fits[0].loudspeakers[0];
    for response in [&mut paths.inner_mic, paths.ear_drum.as_mut().unwrap()] {
        response.splice(..0, [0.0; 3]);
    }
    let delayed = design(&early, json!({"taps": 12, "extra_delay_samples": 3, "model_taps": 14}));
    assert_eq!(delayed.controller, design(&late, json!({"taps": 12, "model_taps": 14})).controller);
    assert_eq!(delayed.controller.inner_mic_models[0], late.fits[0].loudspeakers[0].inner_mic[..14]);
    assert_within_limits(&delayed, &late);
}

#[test]
fn a_recording_of_the_noise_stands_in_for_its_paths() {
    let (ear, request) = (ear(23, 1, 1), json!({"design": {"taps": 16}, "simulation": {"duration_s": 8}}));
    let from_paths = run(&ear, request.clone());
    let scene = Scene::new(std::slice::from_ref(&ear), &from_paths.design).unwrap();
    let sound = scene.listen(&from_paths.controller, 0, from_paths.simulation, &Control::default()).unwrap();
    let mut recorded = serde_json::to_value(&ear).unwrap();
    recorded["fits"][0].as_object_mut().unwrap().remove("noise_paths");
    recorded["fits"][0]["noise_recording"] =
        json!({"inner_mic": sound.noise_at_mic, "ear_drum": sound.anc_off});

    let from_recording = run(&Calibration::read(&recorded, "").unwrap(), request);
    assert_near(from_recording.objective_db, from_paths.objective_db.unwrap(), 0.4);
    assert_simulation_matches(&from_recording.fits[0]);
    // Judged by the true noise paths, the limit at the ear drum holds to within the recording's scatter.
    let judged = run(&ear, json!({"controller": from_recording.controller}));
    assert_near(judged.fits[0].max_ear_drum_amplification_db, 4.0, 0.4);
}
