use serde::{Deserialize, Serialize};

/// Why a file was not read. Messages quote the file's content, so they belong in no log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Error {
    /// The format, or this use of it, is not one that is read.
    #[error("{0}")]
    Unsupported(String),
    /// The file is cut short or breaks its format's rules.
    #[error("{0}")]
    Damaged(String),
    /// The file can be read in more than one way.
    #[error("{0}")]
    Ambiguous(String),
    /// Reading on would exceed a limit.
    #[error("{0}")]
    TooLarge(String),
    /// A reader panicked.
    #[error("the file is damaged in a way that its reader cannot describe; export it again")]
    ReaderFailed,
}

impl Error {
    /// A stable name for the cause.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Unsupported(_) => "unsupported_file",
            Self::Damaged(_) | Self::ReaderFailed => "damaged_file",
            Self::Ambiguous(_) => "ambiguous_file",
            Self::TooLarge(_) => "file_too_large",
        }
    }

    pub(crate) fn damaged(message: impl Into<String>) -> Self {
        Self::Damaged(message.into())
    }

    pub(crate) fn truncated(part: &str) -> Self {
        Self::Damaged(format!("the file is truncated: it ends inside {part}; copy or export it again"))
    }
}

/// A piece of the file, short enough for a message or a label.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut characters = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut short: String = characters.by_ref().take(LONGEST).collect();
    if characters.next().is_some() {
        short.push('…');
    }
    short
}
