//! Reads JSON as people and their tools save it.
//!
//! It takes a byte-order mark and UTF-16. It refuses, naming the field, what JSON writers let through and a plain
//! parser would hide or report only by position: NaN and infinities, NUL, and a field given twice.

use std::borrow::Cow;
use std::fmt;

use quietzone_anc::input::Faults;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::Problem;

/// What the parsed values may take. `[0,0,0,…]` takes sixteen times its size as text.
const MEMORY_BYTES: usize = 1_000_000_000;
const OBJECT_BYTES: usize = 640;
/// Starts the text that stands in for a number that JSON does not have. No real text may hold a NUL.
const NOT_A_NUMBER: &str = "\0\0";

pub fn read(bytes: &[u8]) -> Result<Value, Problem> {
    read_within(bytes, MEMORY_BYTES)
}

fn read_within(bytes: &[u8], memory_bytes: usize) -> Result<Value, Problem> {
    let text = decode(bytes)?;
    parse(&text, memory_bytes).or_else(|problem| match quote_impossible_numbers(&text) {
        Some(quoted) => parse(&quoted, memory_bytes),
        None => Err(problem),
    })
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd_byte) = bytes.as_chunks();
        let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        let text = text.ok().filter(|text| odd_byte.is_empty() && !text.starts_with('\0'));
        text.map(Cow::Owned)
            .ok_or_else(|| Problem::malformed("The JSON is not valid UTF-16. Save it as UTF-8."))
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // JSON starts with an ASCII character, so a zero beside it gives UTF-16 away.
        [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0x1F, 0x8B, ..] => Err(Problem::malformed("The body is gzip: send it with Content-Encoding: gzip.")),
        _ => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.trim_start_matches('\u{FEFF}').into()),
            Err(error) => {
                let (good, bad) = bytes.split_at(error.valid_up_to());
                let line = 1 + good.iter().filter(|byte| **byte == b'\n').count();
                Err(Problem::malformed(format!(
                    "The JSON is not UTF-8: line {line} has the byte {:#04X}, perhaps from a Windows code page. \
                     Save it as UTF-8.",
                    bad[0]
                )))
            }
        },
    }
}

fn parse(text: &str, memory_bytes: usize) -> Result<Value, Problem> {
    let mut reader = Reader { path: Vec::new(), faults: Faults::default(), memory_left: Some(memory_bytes) };
    let mut parser = serde_json::Deserializer::from_str(text);
    match (&mut reader).deserialize(&mut parser).and_then(|value| parser.end().map(|()| value)) {
        Ok(value) => Ok(reader.faults.finish(Some(value))?),
        Err(_) if reader.memory_left.is_none() => Err(Problem::too_large(format!(
            "The JSON holds too many values: at most {} fit.",
            memory_bytes / 32
        ))),
        Err(_) if text.trim().is_empty() => Err(Problem::malformed("The body is empty; it must be JSON.")),
        Err(error) if reader.path.is_empty() => {
            Err(Problem::malformed(format!("This is not JSON: {error}.")))
        }
        Err(error) => Err(Problem::malformed(format!("The JSON breaks at {}: {error}.", reader.pointer()))),
    }
}

/// The text with each NaN, Infinity or 1e999 made a marked string, so that parsing can go on to say where it is.
/// `None` if there is none.
fn quote_impossible_numbers(text: &str) -> Option<String> {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let (bytes, mut quoted, mut copied, mut at, mut found) = (text.as_bytes(), String::new(), 0, 0, 0);
    // More would not be listed, and quoting them all could multiply the size of the text.
    while at < bytes.len() && found < 1_000_000 {
        let start = at;
        at += 1;
        if bytes[start] == b'"' {
            while bytes.get(at).is_some_and(|byte| *byte != b'"') {
                at += if bytes[at] == b'\\' { 2 } else { 1 };
            }
            at += 1;
        } else if in_word(&bytes[start]) {
            at += bytes[at..].iter().take_while(|byte| in_word(byte)).count();
            let word = &text[start..at];
            if word.parse().is_ok_and(|number: f64| !number.is_finite()) {
                quoted.extend([&text[copied..start], r#""\u0000\u0000"#, word, "\""]);
                (copied, found) = (at, found + 1);
            }
        }
    }
    (found > 0).then(|| quoted + &text[copied..])
}

enum Step {
    Field(String),
    Item(usize),
}

/// Builds a `Value`, and knows where in it it is.
struct Reader {
    path: Vec<Step>,
    faults: Faults,
    /// `None` once it has run out.
    memory_left: Option<usize>,
}

impl Reader {
    fn pointer(&self) -> String {
        let escaped = |name: &str| name.replace('~', "~0").replace('/', "~1");
        let steps = self.path.iter().map(|step| match step {
            Step::Field(name) => format!("/{}", escaped(name)),
            Step::Item(index) => format!("/{index}"),
        });
        steps.collect()
    }

    fn spend<E: Error>(&mut self, bytes: usize) -> Result<(), E> {
        self.memory_left = self.memory_left.and_then(|left| left.checked_sub(bytes));
        self.memory_left.map(drop).ok_or_else(|| E::custom("too many values"))
    }

    /// A fault costs as much as its pointer can, which bounds the time that a body full of them takes.
    fn refuse<E: Error>(&mut self, value: &Value, rule: &str) -> Result<(), E> {
        self.faults.add(&self.pointer(), value, rule);
        self.spend(100 * self.path.len())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reader {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        self.spend(size_of::<Value>())?;
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Reader {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        match text.strip_prefix(NOT_A_NUMBER).filter(|word| word.parse::<f64>().is_ok()) {
            Some(word) => self.refuse(&word.into(), "must be a finite number")?,
            None if text.contains('\0') => self.refuse(&text.into(), "must not contain a NUL character")?,
            None => self.spend(text.len() + size_of::<Value>())?,
        }
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        self.spend(4 * size_of::<Value>())?;
        let mut items = Vec::new();
        loop {
            self.path.push(Step::Item(items.len()));
            let item = source.next_element_seed(&mut *self)?;
            self.path.pop();
            match item {
                Some(item) => items.push(item),
                None => return Ok(items.into()),
            }
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        self.spend(OBJECT_BYTES)?;
        let mut fields = Map::new();
        while let Some(name) = source.next_key::<String>()? {
            self.spend(name.len() + 2 * size_of::<Value>())?;
            self.path.push(Step::Field(name.chars().take(80).collect()));
            let value = source.next_value_seed(&mut *self)?;
            if fields.contains_key(&name) {
                self.refuse(&value, "is given twice")?;
            }
            self.path.pop();
            fields.insert(name, value);
        }
        Ok(fields.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_a_plain_parser_reads() {
        let text =
            r#"{"a": [1, -2, 0.1, 1e-320, 18446744073709551615, null, true], "NaN \" inf": {"b": "1e999"}}"#;
        assert_eq!(read(text.as_bytes()).unwrap(), serde_json::from_str::<Value>(text).unwrap());
    }

    #[test]
    fn stops_at_the_memory_limit() {
        let zeros = format!("[{}0]", "0,".repeat(1000));
        assert!(read_within(zeros.as_bytes(), 40_000).is_ok());
        assert!(read_within(zeros.as_bytes(), 30_000).unwrap_err().to_string().contains("too many values"));
    }

    #[test]
    fn no_cut_or_damaged_text_panics() {
        let text = r#"{"é\\": [NaN, -Infinity, 1e999, "\u00e9\"", {"x": inf}], "ü": 1}"#.as_bytes();
        for at in 0..text.len() {
            assert!(read(&text[..at]).is_err());
            for byte in [0, b'"', b'\\', 0xFF] {
                assert!(read(&[&text[..at], &[byte], &text[at + 1..]].concat()).is_err());
            }
        }
    }
}
