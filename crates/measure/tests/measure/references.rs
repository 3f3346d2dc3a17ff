//! Which signal of which file a reference means.

use quietzone_measure::{file_names, rename_files};

use crate::*;

const SOFA: &[u8] = include_bytes!("../../../formats/tests/formats/fixtures/two_fits.sofa");
const MAT: &[u8] = include_bytes!("../../../formats/tests/formats/fixtures/struct_v73.mat");

#[test]
fn several_candidates_are_listed_and_a_name_chooses() {
    let chosen = |reference| measure(one_path(reference), &[("ear.mat", MAT.into())]);
    assert_refused(chosen(json!("ear.mat")), "variable ear.ir, channel 1");
    assert_refused(chosen(json!({"file": "ear.mat", "variable": "nope"})), "variable ear.fits[0]");
    assert_eq!(
        first_path(&chosen(json!({"file": "EAR.MAT", "variable": "IR", "channel": 1})).unwrap())[3],
        -0.25
    );
}

#[test]
fn columns_named_for_the_microphones_are_not_taken_for_loudspeakers() {
    let files = [("h.csv", b"Ear drum,Inner mic\n0.0,0.0\n0.5,0.75\n0.1,0.2\n".to_vec())];
    assert_refused(measure(one_path(json!({"file": "h.csv", "channel": "each"})), &files), "\"Inner mic\"");
    let measured = measure(one_path(json!({"file": "h.csv", "column": "inner mic"})), &files).unwrap();
    assert_eq!(first_path(&measured), [0.0, 0.75, 0.2]);
}

#[test]
fn each_measurement_becomes_a_fit_with_its_delay() {
    let reference = json!({"file": "ear.sofa", "measurement": "each", "channel": 1});
    let fits = measure(one_path(reference), &[("ear.sofa", SOFA.into())]).unwrap().calibration.fits;
    assert_eq!(fits.iter().map(|fit| fit.loudspeakers[0].inner_mic[5]).collect::<Vec<_>>(), [-0.25, 0.5]);
}

#[test]
fn each_channel_becomes_a_loudspeaker_if_the_files_agree() {
    let mut calibration = one_path(json!({"file": "b.wav", "channel": "each"}));
    calibration["fits"][0]["loudspeakers"][0]["ear_drum"] = json!({"file": "s.wav", "channel": "each"});
    let (one, other) = (ear(), scaled(&ear(), 0.5));
    let with_drum =
        |drum| measure(calibration.clone(), &[("b.wav", wav(RATE_HZ, &[&one, &other])), ("s.wav", drum)]);
    let fit = with_drum(wav(RATE_HZ, &[&other[..3000], &one[..3000]])).unwrap().calibration.fits.remove(0);
    assert_eq!(
        fit.loudspeakers[0].to_ear_drum(),
        [&fit.loudspeakers[1].inner_mic[..3000], &[0.0; 1096]].concat()
    );
    assert_refused(with_drum(wav(RATE_HZ, &[&one])), "same number of channels");
    assert_refused(with_drum(wav(44.1e3, &[&one, &other])), "44100 Hz");
}

#[test]
fn a_rate_taken_from_another_file_is_mentioned() {
    let speaker = json!({"ear_drum": "s.csv", "inner_mic": "b.wav"});
    let calibration = json!({"subject": "synthetic", "fits": [{"loudspeakers": [speaker]}]});
    let files = [("s.csv", b"0\n0\n0\n0\n0\n0.5\n".to_vec()), ("b.wav", wav(RATE_HZ, &[&ear()]))];
    let findings = measure(calibration, &files).unwrap().quality.findings;
    assert!(findings.iter().any(|finding| finding.message.contains("read at 48000 Hz")), "{findings:?}");
}

#[test]
fn files_of_one_name_in_two_folders_are_not_confused() {
    let mut calibration = one_path(json!({"file": "mic/h.wav", "played": {"file": "sweep.wav"}}));
    calibration["fits"][0]["loudspeakers"][0]["ear_drum"] = json!("drum/h.wav");
    assert_eq!(file_names(&calibration), ["drum/h.wav", "mic/h.wav", "sweep.wav"]);
    assert_refused(measure(calibration.clone(), &[("h.wav", wav(RATE_HZ, &[&ear()]))]), "the same upload");
    rename_files(&mut calibration, |name| name.contains('/').then(|| name.replace('/', "-")));
    assert_eq!(file_names(&calibration), ["drum-h.wav", "mic-h.wav", "sweep.wav"]);
}

#[test]
fn a_bad_file_does_not_hide_the_other_faults() {
    let mut calibration = one_path(json!("h.wav"));
    calibration["subject"] = json!("");
    let refusal = measure(calibration, &[("h.wav", wav(RATE_HZ, &[&ear()])[..999].to_vec())]).unwrap_err();
    let pointers: Vec<&str> = refusal.faults.iter().map(|fault| fault.pointer.as_str()).collect();
    assert_eq!(pointers, ["/fits/0/loudspeakers/0/inner_mic", "/subject"]);
    assert_eq!(refusal.unread.unwrap().code(), "damaged_file");
}

#[test]
fn no_reference_to_any_signal_panics() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let mut accepted = 0;
    for round in 0..200 {
        let length = [1, 2, 9, 300, 600][random.random_range(0..5)];
        let level = [0.0, 1e-25, 1.0, 1.0, 1e25][random.random_range(0..5)];
        let samples = if random.random() {
            noise(round, level, length)
        } else {
            scaled(&ear_with(5, 600.0, length), level)
        };
        let grid = log_grid(
            [1e-3, 20.0, 3e4][random.random_range(0..3)],
            [600.0, 24e3, 1e9][random.random_range(0..3)],
            length + 1,
        );
        let file = match random.random() {
            true => wav([8e3, 48e3][random.random_range(0..2)], &[&samples, &noise(round, 1.0, length)]),
            false => frequency_table(&grid, |hz| gain_at(&samples, hz, 8e3)),
        };
        let mut reference = json!({"file": "h", "channel": 0});
        for (name, values) in [
            ("time_zero_samples", json!([-262_144, -0.5, 1.5, 1e6])),
            ("length_samples", json!([1, 7, 300, 262_144])),
            ("played", json!(["h", {"channel": 1}, {"channel": 1}, 3])),
        ] {
            reference[name] = values[random.random_range(0..12)].clone();
        }
        let mut calibration = one_path(reference);
        (calibration["sample_rate_hz"], calibration["resample"]) = (8e3.into(), true.into());
        match measure(calibration, &[("h", file)]) {
            Ok(measured) => {
                // A NaN would be stored as null, and the report could never be read again.
                serde_json::from_value::<Measured>(json!(measured)).unwrap();
                accepted += 1;
            }
            Err(refusal) => assert!(!refusal.faults.is_empty()),
        }
    }
    assert!(accepted > 10, "{accepted}");
}

#[test]
fn an_unused_number_that_may_be_another_rate_is_noted() {
    let samples: String = ear().iter().map(|x| format!("{x:e}\n")).collect();
    for (clock, is_noted) in [("44100", true), ("44.1 kHz", true), ("48000", false), ("12345", false)] {
        let file = format!("# Clock: {clock}\n{samples}");
        let measured = measure(one_path(json!("ear.txt")), &[("ear.txt", file.into())]).unwrap();
        let notes = measured.quality.sources[0].notes.join("; ");
        assert_eq!(notes.contains("may mean a rate"), is_noted, "{clock}: {notes}");
    }
}
