//! From SIGTERM and Ctrl-C to the phases of a shutdown.

use std::time::Duration;

use quietzone_worker::Phase;
use tokio::sync::watch;

/// The first signal starts the drain. A second, or the end of `drain`, stops what is still running.
pub fn watch(drain: Duration) -> std::io::Result<watch::Sender<Phase>> {
    let phase = watch::Sender::new(Phase::Working);
    let mut signals = Signals::new()?;
    let sender = phase.clone();
    tokio::spawn(async move {
        signals.next().await;
        advance(&sender, Phase::Draining);
        let _ = tokio::time::timeout(drain, signals.next()).await;
        advance(&sender, Phase::Stopping);
    });
    Ok(phase)
}

pub fn advance(phase: &watch::Sender<Phase>, to: Phase) {
    phase.send_modify(|phase| *phase = to.max(*phase));
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(not(unix))]
struct Signals;

#[cfg(not(unix))]
impl Signals {
    fn new() -> std::io::Result<Self> {
        Ok(Self)
    }

    async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}
