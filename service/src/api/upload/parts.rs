//! The parts of a `multipart/form-data` body.

use axum::body::{Body, Bytes};
use axum::extract::FromRequestParts;
use axum::http::{HeaderMap, header, request};
use quietzone_formats::MAX_FILE_BYTES;

use crate::api::Problem;

const MAX_PARTS: usize = 2048;
const MAX_NAME_CHARS: usize = 255;

/// The boundary between a body's parts, if it is multipart.
pub struct Boundary(pub Option<String>);

impl<S: Sync> FromRequestParts<S> for Boundary {
    type Rejection = Problem;

    async fn from_request_parts(request: &mut request::Parts, _: &S) -> Result<Self, Problem> {
        let media_type = request.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let multipart = media_type.filter(|text| text.to_ascii_lowercase().starts_with("multipart/"));
        multipart.map(multer::parse_boundary).transpose().map(Self).map_err(|_| {
            Problem::malformed(
                "Content-Type must be multipart/form-data with a boundary; let your client set it.",
            )
        })
    }
}

pub struct Part {
    pub name: String,
    /// Only a file has one.
    pub file_name: Option<String>,
    pub is_json: bool,
    pub content: Bytes,
}

impl Part {
    /// What a browser sends for a field that was left blank, or a file that was not chosen.
    fn is_blank(&self) -> bool {
        self.content.is_empty() && self.file_name.is_none()
    }
}

fn printable(name: &str) -> String {
    name.chars().map(|c| if c.is_control() { '_' } else { c }).take(MAX_NAME_CHARS).collect()
}

/// Older Windows programs send a name in their code page, which is taken for Latin-1.
fn legacy_file_name(headers: &HeaderMap) -> Option<String> {
    let text: String =
        headers.get(header::CONTENT_DISPOSITION)?.as_bytes().iter().map(|&byte| char::from(byte)).collect();
    Some(printable(text.split_once("filename=\"")?.1.split('"').next()?))
}

/// Scans the whole body without a pause, so it belongs in `compute`.
pub fn split(body: Bytes, boundary: String) -> Result<Vec<Part>, Problem> {
    tokio::runtime::Handle::current().block_on(read_parts(body, boundary))
}

async fn read_parts(body: Bytes, boundary: String) -> Result<Vec<Part>, Problem> {
    let broken =
        |_| Problem::malformed("The multipart body is cut short, or does not use its declared boundary.");
    let mut multipart = multer::Multipart::new(Body::from(body).into_data_stream(), boundary);
    let mut parts = Vec::new();
    for _ in 0..=MAX_PARTS {
        let Some(field) = multipart.next_field().await.map_err(broken)? else { return Ok(parts) };
        let file_name = field.file_name().map(printable).or_else(|| legacy_file_name(field.headers()));
        let file_name = file_name.filter(|name| !name.trim().is_empty());
        let is_json = field.content_type().is_some_and(|media_type| media_type.subtype() == "json")
            || file_name.as_ref().is_some_and(|name| name.to_ascii_lowercase().ends_with(".json"));
        let name = printable(field.name().unwrap_or_default());
        let part = Part { name, file_name, is_json, content: field.bytes().await.map_err(broken)? };
        if part.content.len() > MAX_FILE_BYTES {
            let detail = format!("The part \"{}\" is larger than {} MiB.", part.name, MAX_FILE_BYTES >> 20);
            return Err(Problem::too_large(detail).with_code("file_too_large"));
        }
        parts.extend((!part.is_blank()).then_some(part));
    }
    Err(Problem::too_large(format!("The body has more than {MAX_PARTS} parts.")))
}
