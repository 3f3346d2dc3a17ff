//! Each fault is put into a good measurement, and must be the one thing reported.

use crate::*;

fn fit(ear_drum: &[f64], inner_mic: &[f64]) -> Value {
    json!({"loudspeakers": [{"ear_drum": ear_drum, "inner_mic": inner_mic}]})
}

fn both(response: &[f64]) -> Value {
    fit(&scaled(response, 0.9), response)
}

fn assess(fits: &[Value]) -> Measured {
    measure(json!({"subject": "synthetic", "sample_rate_hz": RATE_HZ, "fits": fits}), &[]).unwrap()
}

#[test]
fn a_good_measurement_has_its_delays_and_no_findings() {
    let measured = assess(&[fit(&ear_with(7, 60.0, 4096), &ear()), both(&ear_with(5, 75.0, 4096))]);
    assert_eq!(codes(&measured), [""; 0]);
    let [at_drum, at_microphone, ..] = &measured.quality.paths[..] else { panic!() };
    assert_eq!((at_drum.delay_samples, at_microphone.delay_samples), (7, 5));
    assert!((at_drum.delay_ms - 7.0 / 48.0).abs() < 1e-12);
}

#[test]
fn each_fault_is_named() {
    let peak = quietzone_formats::peak(&ear()).1;
    let clipped: Vec<f64> = ear().iter().map(|x| x.clamp(-0.5 * peak, 0.5 * peak)).collect();
    let noisy: Vec<f64> = ear().iter().zip(noise(1, 1e-3, 4096)).map(|(x, noise)| x + noise).collect();
    for (code, fit) in [
        ("lost_latency", both(&ear_with(0, 60.0, 4096))),
        ("long_pre_roll", both(&ear_with(256, 60.0, 4096))),
        ("clipping", both(&clipped)),
        ("noisy_tail", both(&noisy)),
        ("cut_off_tail", both(&ear()[..40])),
        ("likely_leak", both(&ear_with(5, 400.0, 4096))),
        ("opposite_polarity", fit(&scaled(&ear(), -1.0), &ear())),
        ("delay_mismatch", fit(&ear_with(30, 60.0, 4096), &ear())),
        ("identical_paths", fit(&ear(), &ear())),
        ("normalised", both(&scaled(&ear(), peak.recip()))),
        ("unusual_gain", both(&scaled(&ear(), 3e4))),
    ] {
        let measured = assess(&[fit]);
        let mut found = codes(&measured);
        found.dedup();
        assert_eq!(found, [code]);
    }
}

#[test]
fn a_fit_far_from_the_others_is_singled_out() {
    let fits = [1.0, 1.1, 0.3, 0.9, 1.05].map(|gain| both(&scaled(&ear(), gain)));
    let findings = assess(&fits).quality.findings;
    let found: Vec<_> =
        findings.iter().map(|finding| (finding.code.as_str(), finding.pointer.as_str())).collect();
    assert_eq!(found, [("outlier_fit", "/fits/2")]);
    // Where no two fits are alike, the farthest is still named.
    assert!(
        codes(&assess(&[0.1, 0.3, 1.0, 3.0].map(|gain| both(&scaled(&ear(), gain)))))
            .contains(&"outlier_fit")
    );
}

#[test]
fn less_bass_than_the_other_fits_suggests_a_leak() {
    let fits = [40.0, 45.0, 125.0].map(|vent_hz| both(&ear_with(5, vent_hz, 4096)));
    let findings = assess(&fits).quality.findings;
    let leaks: Vec<_> =
        findings.iter().filter(|finding| finding.code == "likely_leak").map(|f| &f.pointer).collect();
    assert_eq!(leaks, ["/fits/2"]);
}
