/// RFC 3339 in UTC, always to the millisecond, so that times sort as text.
pub fn rfc3339(milliseconds: i64) -> String {
    format!("{:.3}", jiff::Timestamp::from_millisecond(milliseconds).unwrap_or_default())
}
