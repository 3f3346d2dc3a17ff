//! Numbers above a table that are no samples: channel numbers, a rate or a length.

use super::looks_like_axis;
use crate::peak;
use crate::rate::is_usual_rate;

/// How many rows such numbers may take.
pub(super) const MOST_ROWS: usize = 4;
/// A shorter table shows too little of what its samples are like.
const FEWEST_ROWS: usize = 16;

/// Whether a series has enough fractions that a whole number stands out in it.
pub(super) fn is_fractional(values: &[f64]) -> bool {
    values.iter().filter(|x| x.fract().abs() > 0.0).nth(7).is_some()
}

/// The last of the first rows that is implausible as samples.
pub(super) fn last_row(columns: &[Vec<f64>]) -> Option<usize> {
    let has_axis = columns.len() > 1 && columns.iter().any(|column| looks_like_axis(column));
    if columns.first()?.len() < FEWEST_ROWS || has_axis {
        return None;
    }
    let counts_from_one = columns.len() > 1
        && columns
            .iter()
            .zip(1..)
            .all(|(column, number)| column[0] == f64::from(number) && is_fractional(column));
    (0..MOST_ROWS).rfind(|&row| {
        let is_whole = columns.iter().all(|column| column[row].is_nan() || column[row].fract() == 0.0);
        row == 0 && counts_from_one || is_whole && columns.iter().any(|column| stands_out(column, row))
    })
}

fn stands_out(column: &[f64], row: usize) -> bool {
    let (value, rest) = (column[row], &column[row + 1..]);
    let (height, next) = (peak(rest).1.abs(), peak(&rest[..2]).1.abs());
    let is_setting = (is_usual_rate(value) || value == rest.len() as f64) && value > 10.0 * next;
    let towers = value >= 2.0 && value > 10.0 * height;
    // A response may start at 1, but does not then fall silent until its onset.
    let is_alone = row == 0 && value >= 1.0 && value > 0.1 * height && next < 1e-3 * height;
    if is_fractional(rest) {
        is_setting || towers || is_alone
    } else {
        is_setting && row == 0 && height > 0.0
    }
}
