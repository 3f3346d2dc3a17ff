//! Units of amplitude with a prefix, such as mV, µPa or mV/Pa.

/// What brings a column's numbers to volts, pascals or a plain ratio.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    pub factor: f64,
    unit: String,
}

/// The factor of a word in lower case such as `mv`; 1 without a prefix.
pub(super) fn unit_factor(word: &str) -> Option<f64> {
    let word = ["rms", "pk", "peak"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word);
    match ["v", "volt", "volts", "pa", "pascal", "fs"].iter().find_map(|base| word.strip_suffix(base))? {
        "" => Some(1.0),
        "k" | "kilo" => Some(1e3),
        "m" | "milli" => Some(1e-3),
        "u" | "µ" | "μ" | "micro" => Some(1e-6),
        "n" | "nano" => Some(1e-9),
        _ => None,
    }
}

/// Whether a unit after this text belongs to a number, as in `Woofer at 100 mV`, and not to the column.
fn ends_with_number(text: &str) -> bool {
    let last = text.trim_end().rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    last.starts_with(|c: char| c.is_ascii_digit())
}

impl Scale {
    /// That of a heading whose unit has a prefix.
    pub fn of_prefix(heading: &str) -> Option<Self> {
        let (mut factor, mut unit, mut start) = (1.0, String::new(), 0);
        let mut is_of_number = false;
        for piece in heading.split_inclusive(|c: char| !c.is_alphanumeric()) {
            let (before, word) =
                (heading[..start].trim_end(), piece.trim_end_matches(|c: char| !c.is_alphanumeric()));
            start += piece.len();
            if word.is_empty() {
                continue;
            }
            // In `Level / mV`, the stroke only introduces the unit.
            let divides = before.ends_with('/') && (is_of_number || !unit.is_empty());
            if !divides {
                is_of_number = ends_with_number(before)
                    || word.starts_with(|c: char| c.is_ascii_digit()) && word.ends_with(char::is_alphabetic);
            }
            let Some(own) = unit_factor(&word.to_lowercase()) else {
                is_of_number &= word.starts_with(|c: char| c.is_ascii_digit());
                continue;
            };
            // `MV` may be somebody's initials.
            let is_name =
                own != 1.0 && word.starts_with(char::is_uppercase) && !before.ends_with(['(', '[', '/']);
            if is_of_number || is_name {
                continue;
            }
            if divides {
                (factor, unit) = (factor / own, format!("{unit}/{word}"));
            } else if factor == 1.0 {
                (factor, unit) = (own, word.to_owned());
            }
        }
        (factor != 1.0).then_some(Self { factor, unit })
    }

    /// That of a heading such as `Impulse (%)`, and unlike `Woofer 50%`.
    pub fn of_percent(heading: &str) -> Option<Self> {
        let is_unit = heading
            .match_indices('%')
            .any(|(at, _)| !heading[..at].trim_end().ends_with(|c: char| c.is_ascii_digit()));
        is_unit.then(|| Self { factor: 0.01, unit: "%".into() })
    }

    pub fn note(&self) -> String {
        format!("the values are in {} and were multiplied by {:.0e}", self.unit, self.factor)
    }
}
