//! `serve --demo`: the paper's experiment, on a synthetic ear.

use std::fmt::Write;
use std::net::SocketAddr;

use anyhow::{Context, bail};
use quietzone_anc::Report;
use quietzone_anc::report::FitReport;
use quietzone_store::{Event, Tenant};
use quietzone_worker::stored;
use serde_json::Value;

use crate::api::{self, App};

const JOB: &str = include_str!("../../demo/job.json");
const CALIBRATION: &str = include_str!("../../demo/calibration.json");

pub async fn run(app: App, address: SocketAddr) {
    match experiment(&app, address).await {
        Ok(summary) => println!("{summary}"),
        Err(error) => eprintln!("error: the demo did not run: {error:#}"),
    }
}

async fn experiment(app: &App, address: SocketAddr) -> anyhow::Result<String> {
    let mut request: Value = serde_json::from_str(JOB)?;
    request["calibration"] = serde_json::from_str(CALIBRATION)?;
    let (tenant, mut events) = (Tenant::local(), app.store.subscribe());
    let id = api::submit(app, &tenant, request, None).await?.record.id;
    let job = loop {
        match app.store.job(&tenant, id).await?.context("its job was erased")? {
            job if job.status.is_final() => break job,
            _ => events.wait_for(|event| event == Event::Changed(id)).await,
        }
    };
    let Some(result) = app.store.job_result(&tenant, id).await? else {
        bail!(job.failure.map_or_else(|| "its job was cancelled".to_owned(), |failure| failure.message));
    };

    let mut text = table(&stored::decode(result.format, result.content)?)?;
    writeln!(text, "\nResult:    http://{address}/v1/jobs/{id}/result")?;
    if app.store.has_had_keys().await? {
        writeln!(text, "           (it needs a key of tenant `{tenant}`)")?;
    }
    writeln!(text, "Dashboard: http://{address}/#/jobs/{id}")?;
    writeln!(text, "API:       http://{address}/docs")?;
    Ok(text + "\nStill serving. Ctrl-C stops it.")
}

fn table(report: &Report) -> Result<String, std::fmt::Error> {
    let mut text = String::from("\nThe paper's experiment, on a synthetic ear\n\n");
    writeln!(
        text,
        "{:34}{:>13}{:>11}{:>13}{:>14}",
        "", "attenuation", "simulated", "gain margin", "phase margin"
    )?;
    let mut row = |name: String, fits: &[FitReport]| {
        let figure = |pick: fn(&FitReport) -> Option<f64>, unit| {
            fits.first().and_then(pick).map_or_else(|| "-".to_owned(), |value| format!("{value:.1} {unit}"))
        };
        writeln!(
            text,
            "{name:34}{:>13}{:>11}{:>13}{:>14}",
            figure(|fit| fit.attenuation_db, "dB"),
            figure(|fit| fit.simulated_attenuation_db, "dB"),
            figure(|fit| fit.gain_margin_db, "dB"),
            figure(|fit| fit.phase_margin_deg, "deg"),
        )
    };
    let (loudspeakers, taps) = (report.controller.loudspeakers.len(), report.design.taps);
    row(format!("{loudspeakers} loudspeakers, {taps} taps each"), &report.fits)?;
    for alone in &report.comparisons {
        row(format!("loudspeaker {} alone, {} taps", alone.loudspeaker, loudspeakers * taps), &alone.fits)?;
    }
    let seconds = report.timing.design_s;
    writeln!(
        text,
        "\nThe first was designed and verified in {seconds:.3} s. Attenuation is weighted, at the ear drum."
    )?;
    for warning in &report.warnings {
        writeln!(text, "\nWarning: {}", warning.message)?;
    }
    Ok(text)
}
