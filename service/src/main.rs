//! The `quietzone` command.

mod api;
mod commands;
mod logging;
mod time;

use std::process::ExitCode;

use clap::Parser;

/// Designs, verifies and simulates active noise control for in-ear headphones.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run the HTTP API and supervise worker processes
    Serve(commands::serve::Options),
    /// Run jobs from the database, one at a time
    Worker(commands::worker::Options),
    /// Create, list and revoke API keys
    Keys(commands::keys::Options),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Serve(options) => commands::serve::run(options),
        Command::Worker(options) => commands::worker::run(options),
        Command::Keys(options) => commands::keys::run(options),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
