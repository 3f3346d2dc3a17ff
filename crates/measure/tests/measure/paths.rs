//! The three kinds of measurement, resampling, and noise.

use crate::*;

fn truth() -> impl Fn(f64) -> Complex64 {
    let ear = ear();
    move |hz| gain_at(&ear, hz, RATE_HZ)
}

fn from_table(table: Vec<u8>) -> Result<Measured, Refusal> {
    measure(one_path(json!("h.csv")), &[("h.csv", table)])
}

fn sweep(low_hz: f64, high_hz: f64, length: usize) -> Vec<f64> {
    let growth = (high_hz / low_hz).ln() / length as f64;
    let fade = |n: usize| (n.min(length - n) as f64 / 200.0).min(1.0).powi(2);
    (0..length)
        .map(|n| 0.1 * fade(n) * (TAU * low_hz / RATE_HZ * (growth * n as f64).exp_m1() / growth).sin())
        .collect()
}

/// What the microphone hears, until `after` samples after the playback.
fn record(played: &[f64], after: usize, noise_level: f64) -> Vec<f64> {
    let (ear, mut heard) = (ear(), noise(7, noise_level, played.len() + after));
    for (start, &x) in played.iter().enumerate() {
        heard[start..].iter_mut().zip(&ear).for_each(|(sum, tap)| *sum += x * tap);
    }
    heard
}

fn from_recording(played: &[f64], heard: &[f64]) -> Result<Measured, Refusal> {
    let files = [("heard.wav", wav(RATE_HZ, &[heard])), ("played.wav", wav(RATE_HZ, &[played]))];
    measure(one_path(json!({"file": "heard.wav", "played": "played.wav"})), &files)
}

/// This path starts abruptly, five samples after time zero, so no causal one on another grid matches it exactly.
/// A delay that is off by a hundredth of a sample would fail this.
#[track_caller]
fn assert_retimed(measured: &Measured, truth: impl Fn(f64) -> Complex64, high_hz: f64) {
    let errors = [error(measured, &truth, [5.0, 1e3]), error(measured, &truth, [1e3, high_hz])];
    assert!(errors[0] < 1e-3 && errors[1] < 4e-3, "{errors:?}");
}

#[test]
fn an_impulse_response_is_changed_only_as_the_reference_asks() {
    let stored: Vec<f64> = ear_with(105, 60.0, 4096).iter().map(|&x| f64::from(x as f32)).collect();
    let files = [("h.wav", wav(RATE_HZ, &[&stored]))];
    assert_eq!(first_path(&measure(one_path(json!("h.wav")), &files).unwrap()), stored);
    let asked = json!({"file": "h.wav", "time_zero_samples": 100, "length_samples": 2000, "gain_db": 20, "polarity": -1});
    assert_eq!(first_path(&measure(one_path(asked), &files).unwrap()), scaled(&stored[100..2100], -10.0));
    let delayed = measure(one_path(json!({"file": "h.wav", "time_zero_samples": -3})), &files).unwrap();
    assert_eq!(first_path(&delayed), [&[0.0; 3], &stored[..]].concat());
    assert_refused(
        measure(one_path(json!({"file": "h.wav", "time_zero_samples": 109})), &files),
        "before time zero",
    );
}

#[test]
fn time_zero_may_fall_between_samples() {
    let reference = json!({"file": "h.wav", "time_zero_samples": 0.4});
    let measured = measure(one_path(reference), &[("h.wav", wav(RATE_HZ, &[&ear()]))]).unwrap();
    let truth = truth();
    assert_retimed(&measured, |hz| truth(hz) * Complex64::cis(TAU * hz * 0.4 / RATE_HZ), 22e3);
}

#[test]
fn another_rate_is_refused_or_resampled_with_its_delay_and_gain() {
    let files = [("h.wav", wav(RATE_HZ, &[&ear()]))];
    for rate_hz in [32e3, 44.1e3, 96e3] {
        let mut calibration = one_path(json!("h.wav"));
        calibration["sample_rate_hz"] = rate_hz.into();
        assert_refused(measure(calibration.clone(), &files), "set `resample`");
        calibration["resample"] = true.into();
        let measured = measure(calibration, &files).unwrap();
        let high = 0.48 * RATE_HZ.min(rate_hz);
        assert_eq!(measured.calibration.fits[0].measured_band_hz, Some([0.0, high]));
        assert_retimed(&measured, truth(), 0.97 * high);
    }
}

#[test]
fn every_bin_of_a_dft_gives_the_response_exactly() {
    let ear = ear_with(5, 600.0, 512);
    let bins: Vec<f64> = (0..=256).map(|bin| f64::from(bin) * RATE_HZ / 512.0).collect();
    let measured = from_table(frequency_table(&bins, |hz| gain_at(&ear, hz, RATE_HZ))).unwrap();
    assert!(first_path(&measured).iter().zip(&ear).all(|(found, tap)| (found - tap).abs() < 1e-12));
    assert_eq!((first_path(&measured).len(), measured.calibration.fits[0].measured_band_hz), (512, None));
}

#[test]
fn any_grid_gives_the_path_within_its_band_and_says_what_is_assumed() {
    let linear = (0..1500).map(|step| 23.0 + 13.0 * f64::from(step)).collect();
    for (grid, tolerance) in
        [(log_grid(20.0, 20e3, 480), 1e-4), (log_grid(100.0, 12e3, 200), 5e-3), (linear, 1e-3)]
    {
        let band = [grid[0], grid[grid.len() - 1]];
        let measured = from_table(frequency_table(&grid, truth())).unwrap();
        assert_eq!(measured.calibration.fits[0].measured_band_hz, Some(band));
        let error = error(&measured, truth(), [1.2 * band[0], 0.98 * band[1]]);
        assert!(error < tolerance, "{error} in {band:?}");
        let assumed = measured.quality.sources[0].assumed_outside_band.clone().unwrap();
        assert!(assumed.contains("below") && assumed.contains("above"), "{assumed}");
        assert!(codes(&measured).contains(&"limited_band"));
    }
}

#[test]
fn a_long_delay_is_taken_out_before_interpolating() {
    // At the top of this grid, the delay turns the phase by more than a whole cycle between points.
    let truth = truth();
    let late = |hz: f64| truth(hz) * Complex64::cis(-TAU * hz * 0.005);
    let measured = from_table(frequency_table(&log_grid(20.0, 20e3, 480), late)).unwrap();
    assert!(error(&measured, late, [25.0, 19e3]) < 1e-3);
}

#[test]
fn a_coarse_grid_is_pointed_out() {
    let is_imprecise = |count| {
        codes(&from_table(frequency_table(&log_grid(20.0, 20e3, count), truth())).unwrap())
            .contains(&"imprecise_path")
    };
    assert!(is_imprecise(120) && !is_imprecise(960));
}

#[test]
fn a_frequency_response_without_phase_or_timing_is_refused() {
    let (grid, truth) = (log_grid(20.0, 20e3, 480), truth());
    assert_refused(from_table(frequency_table(&grid, |hz| truth(hz).norm().into())), "no phase");
    assert_refused(from_table(frequency_table(&grid, |hz| truth(hz).conj())), "timing is lost");
    let peak = quietzone_formats::peak(&ear()).0 as f64;
    let aligned = frequency_table(&grid, |hz| truth(hz) * Complex64::cis(TAU * hz * peak / RATE_HZ));
    assert_refused(from_table(aligned.clone()), "timing is lost");
    let restored =
        measure(one_path(json!({"file": "h.csv", "time_zero_samples": -peak})), &[("h.csv", aligned)]);
    assert!(error(&restored.unwrap(), truth, [25.0, 19e3]) < 1e-4);
}

#[test]
fn a_sweep_or_noise_is_deconvolved_and_its_noise_measured() {
    for (played, after) in [(sweep(10.0, 24e3, 24_000), 9000), (noise(1, 0.05, 32_000), 0)] {
        let (clean, heard) = (record(&played, after, 0.0), record(&played, after, 1e-5));
        let measured = from_recording(&played, &heard).unwrap();
        let error = error(&measured, truth(), [20.0, 20e3]);
        assert!(error < 1e-3, "{error}");
        let found = measured.quality.sources[0].deconvolution.as_ref().unwrap();
        let snr_db = 10.0 * (clean.iter().map(|x| x * x).sum::<f64>() / (1e-10 * clean.len() as f64)).log10();
        assert!(
            (found.snr_db - snr_db).abs() < 0.5 && found.coherence > 0.9999,
            "{} for {snr_db}",
            found.snr_db
        );
    }
}

#[test]
fn what_a_sweep_did_not_excite_does_not_count_as_measured() {
    let played = sweep(30.0, 8e3, 24_000);
    // It ends while the ear still rings.
    let measured = from_recording(&played, &record(&played, 500, 1e-4)).unwrap();
    let [low, high] = measured.calibration.fits[0].measured_band_hz.unwrap();
    assert!(low < 60.0 && (7e3..10e3).contains(&high), "{low} to {high}");
    assert!(error(&measured, truth(), [low.max(5.0), high]) < 0.15);
}

#[test]
fn a_recording_that_does_not_fit_what_was_played_is_refused() {
    let played = noise(1, 0.05, 20_000);
    let heard = record(&played, 0, 0.0);
    assert_refused(from_recording(&noise(2, 0.05, 20_000), &heard), "does not explain the recording");
    assert_refused(from_recording(&played, &heard[100..]), "leads the played signal");
    assert_refused(measure(one_path(json!("h.wav")), &[("h.wav", wav(RATE_HZ, &[&heard]))]), "Give `played`");
    assert!(codes(&from_recording(&played, &record(&played, 0, 5e-3)).unwrap()).contains(&"low_coherence"));
}

#[test]
fn noise_comes_as_a_recording_or_as_a_spectrum() {
    let spectrum = |reference: Value, file: Vec<u8>| {
        let mut calibration = one_path(json!(ear()));
        calibration["noise_spectrum_db"] = reference;
        measure(calibration, &[("noise", file)]).unwrap().calibration.noise_spectrum_db.unwrap()
    };
    let (at_drum, at_microphone) = (noise(3, 0.25, 200_000), noise(4, 0.25, 200_000));
    let white = spectrum(json!("noise"), wav(RATE_HZ, &[&at_drum]));
    assert!((white.db(8000.0) - 10.0 * (0.0625 / 24e3_f64).log10()).abs() < 0.5);
    let flat = || b"Hz,dB\n125,60\n250,60\n500,60\n1000,60\n".to_vec();
    assert_eq!(spectrum(json!("noise"), flat()).db(500.0).round(), 60.0);
    let pink = spectrum(json!({"file": "noise", "levels": "per_band"}), flat());
    assert!((pink.db(250.0) - pink.db(500.0) - 3.01).abs() < 0.01);

    let mut calibration = one_path(json!(ear()));
    let channel = |index: usize| json!({"file": "both.wav", "channel": index});
    calibration["fits"][0]["noise_recording"] = json!({"ear_drum": channel(0), "inner_mic": channel(1)});
    let measured = measure(calibration, &[("both.wav", wav(RATE_HZ, &[&at_drum, &at_microphone]))]).unwrap();
    let recording = measured.calibration.fits[0].noise_recording.as_ref().unwrap();
    assert_eq!(
        [recording.ear_drum[9] as f32, recording.inner_mic[9] as f32],
        [at_drum[9] as f32, at_microphone[9] as f32]
    );
}
