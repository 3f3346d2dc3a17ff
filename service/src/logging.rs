//! Structured logs on standard error. Subjects, file names and keys never go into them.

use std::io::IsTerminal;

use clap::{Args, ValueEnum};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Args, Clone)]
#[command(next_help_heading = "Logs")]
pub struct LogOptions {
    /// The least severe messages to log: off, error, warn, info or debug
    #[arg(long, env = "QUIETZONE_LOG_LEVEL", default_value = "info", value_name = "LEVEL")]
    pub log_level: LevelFilter,
    /// [default: text on a terminal, otherwise json]
    #[arg(long, env = "QUIETZONE_LOG_FORMAT", value_name = "FORMAT")]
    pub log_format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

impl LogOptions {
    pub fn is_json(&self) -> bool {
        self.log_format.map_or_else(|| !std::io::stderr().is_terminal(), |format| format == Format::Json)
    }

    pub fn start(&self) {
        // Libraries' debugging messages can quote requests, so they stay off at every level.
        let levels = Targets::new()
            .with_target("quietzone", self.log_level)
            .with_default(self.log_level.min(LevelFilter::WARN));
        let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
        let lines = if self.is_json() {
            lines.json().flatten_event(true).with_span_list(false).boxed()
        } else {
            lines.with_ansi(std::io::stderr().is_terminal()).boxed()
        };
        tracing_subscriber::registry().with(lines).with(levels).init();
        // A panic's message can quote the data that caused it.
        std::panic::set_hook(Box::new(|panic| {
            tracing::error!(location = panic.location().map(tracing::field::display), "panic");
        }));
    }
}
