//! What a column's heading, or a variable's name, says that it holds.

use serde::{Deserialize, Serialize};

use super::parse_number;

/// What a column holds, for tables that do not say.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    TimeS,
    TimeMs,
    Index,
    Samples,
    FrequencyHz,
    FrequencyKhz,
    MagnitudeDb,
    Magnitude,
    PhaseDeg,
    PhaseRad,
    Real,
    Imaginary,
    Ignore,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Quantity {
    #[default]
    Unknown,
    Time,
    Index,
    Frequency,
    Decibels,
    /// Linear if its unit is known; else linear or in dB.
    Magnitude,
    Phase,
    Real,
    Imaginary,
    Ignored,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Heading {
    pub quantity: Quantity,
    /// The factor to seconds, hertz, degrees or linear gain, if the unit is given.
    pub unit: Option<f64>,
    /// The heading without its quantity and unit, which tells a level's phase from another's.
    pub stem: String,
}

const DEGREES_PER_RADIAN: f64 = 180.0 / std::f64::consts::PI;

/// Words, the quantity that each shows, and its unit. Of a heading's words, the first here decides.
const VOCABULARY: &[(&[&str], Quantity, Option<f64>)] = &[
    (&["coherence", "thd", "%", "group", "ohm", "ohms"], Quantity::Ignored, None),
    (
        &["db", "dbspl", "dbfs", "dbv", "dbu", "dbr", "dbra", "dbrb", "dba", "dbpa", "spl"],
        Quantity::Decibels,
        None,
    ),
    (&["phase", "phi", "pha", "angle", "arg"], Quantity::Phase, None),
    (&["deg", "degree", "degrees", "°", "grad"], Quantity::Phase, Some(1.0)),
    (&["rad", "radian", "radians"], Quantity::Phase, Some(DEGREES_PER_RADIAN)),
    (&["re", "real"], Quantity::Real, None),
    (&["im", "imag", "imaginary"], Quantity::Imaginary, None),
    (&["mag", "magn", "magnitude", "amplitude", "amp", "level", "gain", "pegel"], Quantity::Magnitude, None),
    (&["abs", "lin", "linear", "pa", "v", "vrms", "betrag"], Quantity::Magnitude, Some(1.0)),
    (
        &["f", "fvec", "faxis", "frq", "freq", "freqs", "frequency", "frequencies", "frequenz", "fréquence"],
        Quantity::Frequency,
        None,
    ),
    (&["hz"], Quantity::Frequency, Some(1.0)),
    (&["khz"], Quantity::Frequency, Some(1e3)),
    (&["t", "tvec", "taxis", "time", "times", "zeit", "temps"], Quantity::Time, None),
    (&["s", "sec", "secs", "second", "seconds"], Quantity::Time, Some(1.0)),
    (&["ms", "msec", "milliseconds"], Quantity::Time, Some(1e-3)),
    (&["us", "µs", "μs", "usec", "microseconds"], Quantity::Time, Some(1e-6)),
    (&["index", "idx", "n", "k", "sample", "samples", "tap", "lag"], Quantity::Index, None),
];

/// The words of a heading in lower case, cut at punctuation and where `camelCase` starts a word.
fn words(text: &str) -> Vec<String> {
    let text = text.replace("dB", " db").replace("kHz", " khz").replace("Hz", " hz");
    let mut spaced = String::new();
    let mut lower_run = 0;
    for c in text.chars() {
        if c.is_uppercase() && lower_run > 2 {
            spaced.push(' ');
        }
        lower_run = if c.is_lowercase() { lower_run + 1 } else { 0 };
        match c {
            '°' | '%' => spaced.extend([' ', c, ' ']),
            c if c.is_alphanumeric() => spaced.extend(c.to_lowercase()),
            _ => spaced.push(' '),
        }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

impl Heading {
    pub fn read(text: &str) -> Self {
        let words = words(text);
        let entries = || {
            VOCABULARY.iter().filter(|(known, ..)| words.iter().any(|word| known.contains(&word.as_str())))
        };
        let quantity = entries().next().map_or(Quantity::Unknown, |entry| entry.1);
        let unit = entries().filter(|entry| entry.1 == quantity).find_map(|entry| entry.2);
        let is_own = |word: &&String| {
            VOCABULARY.iter().any(|entry| entry.0.contains(&word.as_str()) && word.len() > 1)
        };
        let stem: Vec<&str> = words.iter().filter(|word| !is_own(word)).map(String::as_str).collect();
        Self { quantity, unit, stem: stem.join(" ") }
    }

    pub fn is_bare_unit(text: &str) -> bool {
        const UNITS: [&str; 14] =
            ["hz", "khz", "s", "ms", "us", "µs", "v", "vrms", "pa", "fs", "deg", "°", "rad", "%"];
        words(text)
            .iter()
            .all(|word| UNITS.contains(&word.as_str()) || word.starts_with("db") || word == "spl")
    }

    pub fn for_channel(&self, channel: usize) -> Self {
        Self { stem: format!("{} {channel}", self.stem), ..self.clone() }
    }

    pub fn is_known(&self) -> bool {
        self.quantity != Quantity::Unknown
    }

    pub fn is_axis(&self) -> bool {
        matches!(self.quantity, Quantity::Time | Quantity::Index | Quantity::Frequency)
    }

    pub fn is_part_of_curve(&self) -> bool {
        self.is_known() && !self.is_axis() && self.quantity != Quantity::Ignored
    }
}

impl From<Role> for Heading {
    fn from(role: Role) -> Self {
        let (quantity, unit) = match role {
            Role::TimeS => (Quantity::Time, 1.0),
            Role::TimeMs => (Quantity::Time, 1e-3),
            Role::Index => (Quantity::Index, 1.0),
            Role::Samples => (Quantity::Unknown, 1.0),
            Role::FrequencyHz => (Quantity::Frequency, 1.0),
            Role::FrequencyKhz => (Quantity::Frequency, 1e3),
            Role::MagnitudeDb => (Quantity::Decibels, 1.0),
            Role::Magnitude => (Quantity::Magnitude, 1.0),
            Role::PhaseDeg => (Quantity::Phase, 1.0),
            Role::PhaseRad => (Quantity::Phase, DEGREES_PER_RADIAN),
            Role::Real => (Quantity::Real, 1.0),
            Role::Imaginary => (Quantity::Imaginary, 1.0),
            Role::Ignore => (Quantity::Ignored, 1.0),
        };
        Self { quantity, unit: Some(unit), stem: String::new() }
    }
}

const RATE_NAMES: [&str; 11] = [
    "samplerate",
    "samplingrate",
    "samplingfrequency",
    "samplefrequency",
    "samplingfreq",
    "samprate",
    "abtastrate",
    "srate",
    "fs",
    "sr",
    "rate",
];

pub(crate) fn is_rate_name(name: &str) -> bool {
    let letters: String = name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    RATE_NAMES.contains(&letters.trim_end_matches("khz").trim_end_matches("hz"))
}

/// The rate in a header line, in lower case, such as `sample rate: 48000 hz` or `fs = 44,1 khz`.
pub(super) fn stated_rate(header: &str) -> Option<f64> {
    header.lines().find_map(|line| {
        let mut starts = line.match_indices(|c: char| c.is_ascii_digit()).map(|(start, _)| start).take(40);
        starts.find_map(|start| {
            let before = words(&line[line.floor_char_boundary(start.saturating_sub(40))..start]);
            let follows_digit = line[..start].ends_with(|c: char| c.is_ascii_digit());
            let named =
                (1..=before.len().min(3)).any(|count| is_rate_name(&before[before.len() - count..].concat()));
            let rest = &line[start..];
            let length = rest.find(|c: char| !(c.is_ascii_digit() || ".,e+' \u{a0}\u{202f}".contains(c)));
            let number = rest[..length.unwrap_or(rest.len())].trim_end_matches(|c: char| !c.is_ascii_digit());
            // Whether 44.100 is in kHz or has a thousands separator, it is the same rate.
            let rate = parse_number(number, '.').or_else(|| parse_number(number, ','))?;
            Some(if rate < 1000.0 { rate * 1000.0 } else { rate })
                .filter(|rate| named && !follows_digit && (4e3..2e6).contains(rate))
        })
    })
}
