//! A module for each command, and what they share.

mod demo;
pub mod inspect;
pub mod keys;
pub mod serve;
mod signals;
mod supervisor;
pub mod worker;

use std::process::ExitCode;

use clap::Args;
use tokio::runtime::Builder;

#[derive(Args, Clone)]
pub struct DatabaseOption {
    /// sqlite://PATH or postgres://USER:PASSWORD@HOST/NAME
    #[arg(
        long = "database",
        env = "QUIETZONE_DATABASE",
        hide_env_values = true,
        default_value = "sqlite://quietzone.db",
        value_name = "URL",
        global = true
    )]
    url: String,
}

fn block_on(
    mut runtime: Builder,
    work: impl Future<Output = anyhow::Result<()>>,
) -> anyhow::Result<ExitCode> {
    let runtime = runtime.enable_all().build()?;
    let outcome = runtime.block_on(work);
    // Dropping it would wait for a read of standard input that may never return.
    runtime.shutdown_background();
    outcome.map(|()| ExitCode::SUCCESS)
}
