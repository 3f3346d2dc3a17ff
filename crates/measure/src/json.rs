//! JSON as people save it.

use std::fmt;

use quietzone_formats::decode_text;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// Parses JSON in any usual encoding. A field that is given twice is refused, since either may be meant.
pub fn parse_json(bytes: &[u8]) -> Result<Value, String> {
    let text = decode_text(bytes).map_err(|_| "it is not text in UTF-8, UTF-16 or Windows-1252")?;
    serde_json::from_str::<Unique>(&text).map(|unique| unique.0).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let before = &line[..line.floor_char_boundary(error.column())];
        let hint = if error.to_string().starts_with("invalid number") && before.contains(",0") {
            "; JSON numbers need a decimal point and no thousands separator"
        } else if before.ends_with(['N', 'I', 'n']) || before.ends_with("na") {
            "; JSON has no NaN or Infinity"
        } else {
            ""
        };
        format!("{error}{hint}")
    })
}

struct Unique(Value);

impl<'de> Deserialize<'de> for Unique {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(UniqueVisitor).map(Self)
    }
}

struct UniqueVisitor;

impl<'de> Visitor<'de> for UniqueVisitor {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).map(|item| item.map(|Unique(v)| v)).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        let mut object = Map::new();
        while let Some((name, Unique(value))) = fields.next_entry::<String, _>()? {
            if object.contains_key(&name) {
                return Err(A::Error::custom(format_args!("the field \"{name:.80}\" is given twice")));
            }
            object.insert(name, value);
        }
        Ok(object.into())
    }
}
