//! One spelling for each subject, so that a list or an erasure finds all that was stored under it.

use quietzone_anc::input::{Faults, Field};
use quietzone_anc::limits::MAX_TEXT_CHARS;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

/// A subject's name, trimmed and in NFC.
pub fn read(field: &Field, faults: &mut Faults) -> Option<String> {
    let name = field.value.as_str().map(|name| Value::String(name.trim().nfc().collect()));
    Field::new(name.as_ref().unwrap_or(field.value), &field.pointer).text(faults, MAX_TEXT_CHARS)
}

/// The same, for a name to store.
pub fn read_new(field: &Field, faults: &mut Faults) -> Option<String> {
    match read(field, faults)? {
        name if name == "." || name == ".." => {
            field.refuse(faults, "cannot be \".\" or \"..\", since no URL could name it to erase it")
        }
        name => Some(name),
    }
}
