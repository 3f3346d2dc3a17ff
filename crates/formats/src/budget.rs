//! The limits on one file. Readers spend from the budget before they allocate.

use std::io::Read;

use crate::Error;

/// The largest file that is read, and the most that a compressed one may unpack to.
pub const MAX_FILE_BYTES: usize = 128 << 20;
/// The most numbers in one file.
pub(crate) const MAX_NUMBERS: usize = 1 << 24;
/// The most variables, and the most signals, in one file.
const MAX_ITEMS: usize = 1 << 16;
/// How deep structs, cells and groups may nest.
pub(crate) const MAX_DEPTH: usize = 24;
/// The longest name of a variable, with the names of the structs around it.
const MAX_NAME_BYTES: usize = 512;

#[derive(Debug, Default)]
pub(crate) struct Budget {
    numbers: usize,
    unpacked_bytes: usize,
    variables: usize,
    signals: usize,
}

fn spend(spent: &mut usize, amount: usize, limit: usize, what: &str) -> Result<(), Error> {
    *spent = spent.saturating_add(amount);
    if *spent > limit {
        return Err(Error::TooLarge(format!(
            "the file holds more than {limit} {what}; save only the measurements that are needed"
        )));
    }
    Ok(())
}

impl Budget {
    pub fn numbers(&mut self, count: usize) -> Result<(), Error> {
        spend(&mut self.numbers, count, MAX_NUMBERS, "numbers")
    }

    pub fn signals(&mut self, count: usize) -> Result<(), Error> {
        spend(&mut self.signals, count, MAX_ITEMS, "signals")
    }

    pub fn unpacked(&mut self, bytes: usize) -> Result<(), Error> {
        spend(&mut self.unpacked_bytes, bytes, MAX_FILE_BYTES, "bytes when unpacked")
    }

    pub fn variable(&mut self, name: &str, depth: usize) -> Result<(), Error> {
        if depth > MAX_DEPTH || name.len() > MAX_NAME_BYTES {
            return Err(Error::TooLarge(format!(
                "variables are nested more than {MAX_DEPTH} deep or named with more than {MAX_NAME_BYTES} bytes"
            )));
        }
        spend(&mut self.variables, 1, MAX_ITEMS, "variables")
    }

    /// Unpacks a stream that declares its size, and holds it to that.
    pub fn unpack(&mut self, stream: impl Read, declared_bytes: usize) -> Result<Vec<u8>, Error> {
        self.unpacked(declared_bytes)?;
        let mut bytes = Vec::new();
        stream.take(declared_bytes as u64 + 1).read_to_end(&mut bytes).map_err(damaged_stream)?;
        if bytes.len() > declared_bytes {
            return Err(Error::damaged("compressed data unpack to more than the size that they declare"));
        }
        Ok(bytes)
    }
}

pub(crate) fn damaged_stream(error: std::io::Error) -> Error {
    Error::damaged(format!("the compressed data are truncated or damaged ({error})"))
}

/// The number of elements of an array, saturating.
pub(crate) fn element_count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count, &size| count.saturating_mul(size))
}
