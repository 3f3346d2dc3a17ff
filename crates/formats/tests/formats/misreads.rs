//! Files that could pass for other numbers than they mean, and ordinary ones that look like them.

use quietzone_formats::{Obstacle, Role};

use crate::write::*;
use crate::*;

fn ir() -> Vec<f64> {
    response(64, 0.5)
}

fn ramp(first: f64, step: f64) -> Vec<f64> {
    (0..64).map(|row| (first + f64::from(row)) * step).collect()
}

fn times() -> Vec<f64> {
    ramp(0.0, 1.0 / 48e3)
}

fn vector(name: &str, values: &[f64]) -> Vec<u8> {
    real(name, &[values.len(), 1], values)
}

fn with_roles(file: impl AsRef<[u8]>, roles: &[Role]) -> Contents {
    read(file.as_ref(), &Options { columns: Some(roles.into()), ..Options::default() }).unwrap()
}

fn notes(read: &Contents) -> String {
    [&read.notes[..], &read.signals[0].notes].concat().join("; ")
}

#[track_caller]
fn first_point(read: &Contents) -> [f64; 2] {
    let Signal { data: Data::Curve { level_db, phase_deg: Some(phase), .. }, obstacle: None, .. } =
        &read.signals[0]
    else {
        panic!("{read:?}")
    };
    [level_db[0], phase[0]].map(|x| (x * 1e6).round() / 1e6)
}

#[test]
fn no_column_is_dropped_unsaid() {
    for name in ["Dynamic 32 ohm", "Woofer 50%", "Woofer group"] {
        let read = contents(csv(&format!("Time (s),{name},BA\n"), &[times(), ir(), ir()]));
        assert_eq!(all_samples(&read), [ir(), ir()], "{name}");
    }
    let columns = [ramp(1.0, 100.0), ramp(0.0, -0.5), ramp(0.0, -5.0), ramp(0.0, 0.01)];
    for last in ["Coherence", "Other phase (deg)"] {
        let read = contents(csv(&format!("Hz,dB,deg,{last}\n"), &columns));
        assert_eq!(read.signals.len(), 1);
        assert_mentions(notes(&read), &format!("left out: column 3 (\"{last}\")"));
    }
}

#[test]
fn numbers_above_the_samples_are_asked_about() {
    let integers: Vec<f64> = ir().iter().map(|x| x * 32768.0).collect();
    for (above, columns) in [
        ("1,2\n", vec![ir(), ir()]),
        ("48000\n", vec![ir()]),
        ("512\n", vec![ir()]),
        ("1\n", vec![ir()]),
        ("64\n", vec![integers]),
        ("0\n0.0208333\n64\n", vec![ir()]),
        ("Impulse\n48000\n", vec![ir()]),
    ] {
        let (text, rows) = (csv(above, &columns), above.lines().count());
        for file in [xlsx(&text), text.into()] {
            assert_mentions(refusal(&file), "`header_rows`");
            let told = read(&file, &Options { header_rows: Some(rows), ..Options::default() });
            assert_eq!(all_samples(&told.unwrap()), columns);
        }
    }
    assert_mentions(refusal(csv("about 0.00000000\n", &[ir()])), "line 1");
    assert_mentions(refusal(csv("0.5\n\n64\n", &[ir()])), "`header_rows` as 3, or as 0");
}

#[test]
fn a_lone_zero_is_a_sample_with_a_note_if_it_may_be_a_heading() {
    let noisy: Vec<f64> = ir().iter().map(|x| x + 1e-3).collect();
    let text = csv("0\n", &[noisy]);
    for file in [xlsx(&text), text.into()] {
        let read = contents(file);
        assert_eq!(read.signals[0].length(), 65);
        assert_mentions(notes(&read), "`header_rows` as 1");
    }
}

#[test]
fn plain_columns_raise_no_question() {
    let scaled = |series: &[f64], gain: f64| series.iter().map(|x| x * gain).collect::<Vec<_>>();
    let decay: Vec<f64> = (0..64).map(|tap| -0.5 * 0.8_f64.powi(tap)).collect();
    let unit: Vec<f64> = (0..64).map(|tap| f64::from(tap == 0)).collect();
    for column in [ir(), scaled(&ir(), 32768.0), scaled(&ir()[3..], 2.0), unit, decay.clone()] {
        let shortest: String = column.iter().map(|x| format!("{x}\n")).collect();
        let fixed: String = column.iter().map(|x| format!("{x:.18e}\n")).collect();
        for read in [contents(shortest), contents(fixed)] {
            assert_eq!((samples(&read.signals[0]), notes(&read)), (&column[..], String::new()));
        }
    }
    assert_eq!(all_samples(&contents(csv("", &[ir(), decay.clone()]))), [ir(), decay]);
}

#[test]
fn a_timing_offset_in_rew_loses_the_timing() {
    for (offset, is_lost) in [
        ("with 0.0625 ms timing offset", true),
        ("with -1,5 ms (515 mm, 1 ft 8 in) timing offset", true),
        ("with a timing offset of 2 ms", true),
        ("with 0.0000 ms (0 mm) timing offset", false),
        ("with no timing offset", false),
    ] {
        let note = format!("* Note: Delay 0.25 ms relative to Loopback from 2 to 2 {offset}\n");
        let curve = csv(&format!("{note}* Hz,dB,deg\n"), &[ramp(1.0, 100.0), ir(), ramp(0.0, -5.0)]);
        for file in [rew_impulse(&note, &ir(), 0.0), curve] {
            let obstacle = contents(file).signals.remove(0).obstacle;
            assert_eq!(matches!(obstacle, Some(Obstacle::TimingLost(_))), is_lost, "{offset}");
        }
    }
}

#[test]
fn a_units_prefix_is_applied_and_noted() {
    for (heading, factor) in [
        ("Amplitude (mV)", 1e-3),
        ("AMPLITUDE [MV]", 1e-3),
        ("Ch1 / µV", 1e-6),
        ("Mic 1 (mPa)", 1e-3),
        ("h_uV", 1e-6),
        ("h (mV/V)", 1e-3),
        ("h (Pa/mV)", 1e3),
        ("Impulse (%)", 0.01),
        ("h (mV/mV)", 1.0),
        ("Woofer at 100 mV", 1.0),
        ("Mic 50mV/Pa", 1.0),
        ("MV", 1.0),
    ] {
        let read = contents(csv(&format!("Time (s),{heading}\n"), &[times(), ir()]));
        assert!((samples(&read.signals[0])[3] / factor - 0.5).abs() < 1e-12, "{heading}");
        assert_eq!(notes(&read).contains("multiplied"), factor != 1.0, "{heading}");
    }
    let curve = |level: &str| {
        csv(&format!("Hz,{level},Phase (deg)\n"), &[ramp(1.0, 100.0), vec![100.0; 64], ramp(1.0, -5.0)])
    };
    assert_eq!(first_point(&contents(curve("Magnitude (mV)"))), [-20.0, -5.0]);
    assert_eq!(first_point(&contents(curve("Level (dB re 20 µPa)"))), [100.0, -5.0]);
    let roles = [Role::FrequencyHz, Role::Magnitude, Role::PhaseDeg];
    assert_eq!(first_point(&with_roles(curve("Magnitude (mV/V)"), &roles)), [-20.0, -5.0]);
    assert_eq!(samples(&contents(mat(&[vector("h_mV", &ir())])).signals[0])[3], 0.5e-3);
}

#[test]
fn a_rate_is_found_under_many_names() {
    let rate = |variables: &[Vec<u8>]| {
        contents(mat(&[vector("h", &ir()), variables.concat()])).signals[0].sample_rate_hz
    };
    for name in ["fsamp", "sampleFreq", "sfreq", "fs_adc", "adcSampleRate", "Fs1"] {
        assert_eq!(rate(&[vector(name, &[48e3])]), Some(48e3), "{name}");
    }
    let params = |name: &str, value: Vec<u8>| structure(name, &[("fs", value)]);
    assert_eq!(rate(&[params("params", vector("", &[48e3]))]), Some(48e3));
    assert_eq!(rate(&[params("params", chars("48000"))]), Some(48e3));
    assert_eq!(rate(&[vector("fs_dac", &[96e3]), vector("fs", &[48e3])]), Some(48e3));
    assert_eq!(rate(&[params("a", vector("", &[48e3])), params("b", vector("", &[96e3]))]), None);
    assert_eq!(rate(&[vector("adc_fs", &[10.0]), vector("fs_orig", &[96e3])]), None);

    for (line, expected) in [
        ("Abtastfrequenz: 48000 Hz", Some(48e3)),
        ("Fréquence d'échantillonnage : 48 000 Hz", Some(48e3)),
        ("# fs = 48000, 24 bit", Some(48e3)),
        ("# fs_adc = 48000", Some(48e3)),
        ("# dt = 2.0833e-5", Some(48e3)),
        ("# Sample interval: 22.68 µs", Some(44.1e3)),
        ("# dt = 2e-5 s", Some(50e3)),
        ("# Driver Fs = 95 Hz", None),
        ("# Sweep to 16000 Hz", None),
    ] {
        let read = contents(csv(&format!("{line}\n"), &[ir()]));
        assert_eq!((read.signals[0].sample_rate_hz, all_samples(&read)), (expected, vec![ir()]), "{line}");
    }
    let read = contents(csv("h,fs\n", &[ir(), vec![48e3; 64]]));
    assert_eq!((read.signals[0].sample_rate_hz, all_samples(&read)), (Some(48e3), vec![ir()]));
}

#[test]
fn a_time_column_never_becomes_a_signal() {
    let rounded: Vec<f64> = times().iter().map(|time| (time * 1e4).round() / 1e4).collect();
    for heading in ["Time (s),IR\n", ""] {
        let file = csv(heading, &[rounded.clone(), ir()]);
        assert_mentions(refusal(&file), "rounded too coarsely");
        assert_eq!(all_samples(&with_roles(file, &[Role::Ignore, Role::Samples])), [ir()]);
    }
    let last = [ir(), times()];
    for file in [csv("", &last).into(), mat(&[real("data", &[64, 2], &last.concat())])] {
        let read = contents(file);
        assert_eq!((all_samples(&read), read.signals[0].sample_rate_hz), (vec![ir()], Some(48e3)));
    }
}

#[test]
fn an_even_vector_beside_a_response_gives_time_zero_or_a_note() {
    for (name, axis, time_zero) in [
        ("lags", ramp(-10.0, 1.0), Some(10.0)),
        ("tt", ramp(-10.0, 1.0 / 48e3), Some(10.0)),
        ("fade", ramp(1.0, 1e-4), None),
        ("kept", ramp(100.0, 1.0), None),
    ] {
        let read = contents(mat(&[vector("h", &ir()), vector(name, &axis), vector("fs", &[48e3])]));
        let signal = variable(&read, "h")[0];
        assert_eq!((signal.time_zero_samples, &signal.obstacle), (time_zero, &None));
        assert_mentions(signal.notes.join("; "), name);
    }
}

#[test]
fn roles_settle_the_units_of_separate_variables() {
    let member = |values: &[f64]| npy("<f8", false, "(64,)", &doubles(values));
    let file = zip(&[
        ("phase.npy", member(&ramp(1.0, -1.0_f64.to_radians()))),
        ("fs.npy", npy("<f8", false, "()", &doubles(&[48e3]))),
        ("mag.npy", member(&[0.1; 64])),
        ("f.npy", member(&ramp(1.0, 100.0))),
    ]);
    assert_mentions(contents(&file).signals[0].obstacle.clone().unwrap(), "`columns`");
    let told = with_roles(file, &[Role::FrequencyHz, Role::Magnitude, Role::PhaseRad]);
    assert_eq!((first_point(&told), told.signals[0].sample_rate_hz), ([-20.0, -1.0], Some(48e3)));
}
