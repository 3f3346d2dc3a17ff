//! Binary numbers of any width and byte order.

use crate::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Signed,
    Unsigned,
    Float,
}

/// How one number is stored.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Encoding {
    class: Class,
    pub bytes: usize,
    big_endian: bool,
}

/// An unsigned integer of up to eight bytes.
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

impl Encoding {
    pub const FLOAT32_LITTLE_ENDIAN: Self = Self { class: Class::Float, bytes: 4, big_endian: false };

    pub fn new(class: Class, bytes: usize, big_endian: bool) -> Option<Self> {
        let known = if class == Class::Float { matches!(bytes, 2 | 4 | 8) } else { (1..=8).contains(&bytes) };
        known.then_some(Self { class, bytes, big_endian })
    }

    /// The number at the start of `bytes`.
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let bits = unsigned(&bytes[..self.bytes], self.big_endian);
        match (self.class, self.bytes) {
            (Class::Unsigned, _) => bits as f64,
            (Class::Signed, width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            (Class::Float, 2) => half(bits),
            (Class::Float, 4) => f64::from(f32::from_bits(bits as u32)),
            (Class::Float, _) => f64::from_bits(bits),
        }
    }

    /// The number at `offset` in each record of `stride` bytes; nothing if it does not fit there.
    pub fn decode_field(self, records: &[u8], offset: usize, stride: usize) -> Vec<f64> {
        if offset.saturating_add(self.bytes) > stride {
            return Vec::new();
        }
        records.chunks_exact(stride).map(|record| self.decode(&record[offset..])).collect()
    }

    pub fn decode_all(self, bytes: &[u8]) -> Vec<f64> {
        self.decode_field(bytes, 0, self.bytes)
    }
}

fn half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// Reads a file's fields in order, and reports running out as truncation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: usize, part: &str) -> Result<&'a [u8], Error> {
        let (taken, rest) = self.rest.split_at_checked(count).ok_or_else(|| Error::truncated(part))?;
        self.rest = rest;
        Ok(taken)
    }

    pub fn unsigned(&mut self, bytes: usize, part: &str) -> Result<usize, Error> {
        Ok(usize::try_from(unsigned(self.take(bytes, part)?, self.big_endian)).unwrap_or(usize::MAX))
    }

    /// Skips padding, which writers often leave out at the end of a file.
    pub fn skip(&mut self, count: usize) {
        self.rest = self.rest.get(count..).unwrap_or_default();
    }
}
