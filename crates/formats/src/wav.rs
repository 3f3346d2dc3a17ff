//! WAV: RIFF, RIFX, RF64, BW64 and Wave64, with full scale read as 1.
//!
//! Written here because no one audio crate reads all of these containers.

use crate::budget::Budget;
use crate::samples::{Class, Cursor, Encoding};
use crate::{Contents, Error, Format, Signal};

const PCM: usize = 1;
const FLOAT: usize = 3;
const A_LAW: usize = 6;
const MU_LAW: usize = 7;
const EXTENSIBLE: usize = 0xfffe;
/// What programs that write to a pipe put in place of the data's size.
const UNKNOWN_SIZES: [usize; 3] = [0xffff_ffff, 0x7fff_ffff, 0x7fff_f000];
const WAVE64: &[u8] = b"riff\x2e\x91\xcf\x11";

pub(crate) fn recognises(bytes: &[u8]) -> bool {
    let is_riff = [b"RIFF", b"RIFX", b"RF64", b"BW64"].iter().any(|magic| bytes.starts_with(*magic));
    (is_riff && bytes.get(8..12).is_none_or(|form| form == b"WAVE")) || bytes.starts_with(WAVE64)
}

pub(crate) fn read(bytes: &[u8], budget: &mut Budget) -> Result<Contents, Error> {
    let chunks = Chunks::find(bytes)?;
    let layout = Layout::read(chunks.format)?;
    if chunks.data.is_empty() {
        return Err(Error::damaged("the WAV file holds no samples; was the recording closed properly?"));
    }
    let left_over = chunks.data.len() % layout.frame_bytes;
    // Some writers count the pad byte that follows an odd number of bytes.
    let is_pad = left_over == 1 && chunks.data.len().is_multiple_of(2);
    if left_over > 0 && !is_pad && !chunks.size_unknown {
        return Err(Error::truncated("a frame of samples"));
    }
    budget.numbers(chunks.data.len() / layout.encoding.bytes)?;
    budget.signals(layout.channels)?;
    let channel = |index| Signal::channel(index, layout.channel(chunks.data, index), layout.rate_hz);
    let mut contents = Contents::new(Format::Wav, (0..layout.channels).map(channel).collect());
    if chunks.size_unknown {
        contents.notes.push("the header does not give the length, so the file was read to its end".into());
    }
    Ok(contents)
}

struct Chunks<'a> {
    format: Cursor<'a>,
    data: &'a [u8],
    size_unknown: bool,
}

impl<'a> Chunks<'a> {
    fn find(bytes: &'a [u8]) -> Result<Self, Error> {
        const HEADER: &str = "the WAV header";
        let wave64 = bytes.starts_with(WAVE64);
        let (id_bytes, size_bytes, alignment) = if wave64 { (16, 8, 8) } else { (4, 4, 2) };
        let big_endian = bytes.starts_with(b"RIFX");
        let mut file = Cursor { rest: bytes, big_endian };
        file.take(2 * id_bytes + size_bytes, HEADER)?;
        let (mut format, mut data, mut long_size, mut size_unknown) = (None, None, None, false);
        loop {
            if let (Some(format), Some(data)) = (format, data) {
                return Ok(Self { format, data, size_unknown });
            }
            let id = &file.take(id_bytes, HEADER)?[..4];
            let mut size = file.unsigned(size_bytes, HEADER)?;
            if wave64 {
                size = size.saturating_sub(id_bytes + size_bytes);
            }
            if id == b"data" {
                if let (Some(long_size), 0xffff_ffff) = (long_size, size) {
                    size = long_size;
                } else if UNKNOWN_SIZES.contains(&size) {
                    (size, size_unknown) = (file.rest.len(), true);
                }
            }
            let part = if id == b"data" { "the samples" } else { HEADER };
            let mut body = Cursor { rest: file.take(size, part)?, big_endian };
            match id {
                b"fmt " => format = Some(body),
                b"data" => data = Some(body.rest),
                b"ds64" => {
                    body.skip(8);
                    long_size = Some(body.unsigned(8, HEADER)?);
                }
                _ => {}
            }
            // Some writers leave out the pad byte after a chunk of odd size.
            if wave64 || !(file.rest.starts_with(b"data") || file.rest.starts_with(b"fmt ")) {
                file.skip(size.next_multiple_of(alignment) - size);
            }
        }
    }
}

struct Layout {
    tag: usize,
    channels: usize,
    rate_hz: f64,
    frame_bytes: usize,
    encoding: Encoding,
}

impl Layout {
    fn read(mut chunk: Cursor<'_>) -> Result<Self, Error> {
        let big_endian = chunk.big_endian;
        let mut field = |bytes| chunk.unsigned(bytes, "the WAV format chunk");
        let (mut tag, channels, rate, _byte_rate) = (field(2)?, field(2)?, field(4)?, field(4)?);
        let (frame_bytes, bits) = (field(2)?, field(2)?);
        if tag == EXTENSIBLE {
            // Valid bits are the high ones, so their number does not change the scale.
            let _size_valid_bits_and_mask = field(8)?;
            tag = field(4)?;
        }
        if ![PCM, FLOAT, A_LAW, MU_LAW].contains(&tag) {
            return Err(Error::Unsupported(format!(
                "the WAV file is compressed (format {tag:#06x}), which does not keep the waveform; \
                 export it as PCM or floating point"
            )));
        }
        let width = bits.div_ceil(8);
        let class = match (tag, width) {
            (FLOAT, _) => Class::Float,
            (PCM, 2..) => Class::Signed,
            _ => Class::Unsigned,
        };
        // A frame wider than its samples leaves open which bytes count, and so the scale.
        let consistent = channels > 0 && rate > 0 && frame_bytes == channels * width;
        match Encoding::new(class, width, big_endian) {
            Some(encoding) if consistent && (tag <= FLOAT || width == 1) => {
                Ok(Self { tag, channels, rate_hz: rate as f64, frame_bytes, encoding })
            }
            _ => Err(Error::damaged(format!(
                "the WAV header contradicts itself: {channels} channels of {bits} bits in frames of \
                 {frame_bytes} bytes at {rate} Hz"
            ))),
        }
    }

    fn channel(&self, data: &[u8], index: usize) -> Vec<f64> {
        let width = self.encoding.bytes;
        let mut samples = self.encoding.decode_field(data, index * width, self.frame_bytes);
        let full_scale = 2f64.powi(8 * width as i32 - 1);
        for x in &mut samples {
            *x = match (self.tag, width) {
                (FLOAT, _) => *x,
                (A_LAW, _) => expand_a_law(*x as u8),
                (MU_LAW, _) => expand_mu_law(*x as u8),
                (_, 1) => *x / full_scale - 1.0,
                _ => *x / full_scale,
            };
        }
        samples
    }
}

/// ITU-T G.711.
fn expand_a_law(code: u8) -> f64 {
    let code = i32::from(code ^ 0x55);
    let (segment, step) = (code >> 4 & 7, (code & 15) * 16 + 8);
    let magnitude = if segment == 0 { step } else { (step + 256) << (segment - 1) };
    f64::from(if code >= 128 { magnitude } else { -magnitude }) / 32768.0
}

/// ITU-T G.711.
fn expand_mu_law(code: u8) -> f64 {
    let code = i32::from(!code);
    let magnitude = (((code & 15) * 8 + 132) << (code >> 4 & 7)) - 132;
    f64::from(if code >= 128 { -magnitude } else { magnitude }) / 32768.0
}
