//! Processes of the real binary, which end with their test.

use std::fs::File;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use uuid::Uuid;

use super::{Client, Database, eventually};

/// The binary, without the settings of whoever runs the tests.
pub fn quietzone() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_quietzone"));
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"QUIETZONE_"))
    {
        command.env_remove(name);
    }
    command
}

pub struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub fn start(database: &Database, arguments: &[&str]) -> Self {
        Self::spawn(database, quietzone().args(arguments).env("QUIETZONE_DATABASE", &database.url))
    }

    pub fn spawn(database: &Database, command: &mut Command) -> Self {
        let [stdout, stderr] =
            ["out", "err"].map(|end| database.folder().join(format!("{}.{end}", Uuid::new_v4())));
        let open = |path| File::options().create(true).append(true).open(path).unwrap();
        command
            .current_dir(database.folder())
            .stdin(Stdio::null())
            .stdout(open(&stdout))
            .stderr(open(&stderr));
        Self { child: command.spawn().unwrap(), stdout, stderr }
    }

    /// A worker that no `serve` supervises, ready for jobs.
    pub fn worker(database: &Database, arguments: &[&str]) -> Self {
        let worker = Self::start(database, &[&["worker"], arguments].concat());
        worker.wait_for_log("worker started", 1);
        worker
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        Self::signal_pid(self.pid(), signal);
    }

    /// For the workers that `serve` starts.
    pub fn signal_pid(pid: u32, signal: Signal) {
        kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        self.child.wait().unwrap();
    }

    pub fn is_alive(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process to end", || self.child.try_wait().unwrap())
    }

    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.stdout).unwrap_or_default()).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.stderr).unwrap_or_default()).into_owned()
    }

    /// The log lines whose message starts so, those of supervised workers included.
    pub fn logs(&self, message: &str) -> Vec<Value> {
        let text = self.stderr();
        let lines = text.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines
            .filter(|line| line["message"].as_str().is_some_and(|found| found.starts_with(message)))
            .collect()
    }

    /// Waits for the `nth` line with this message, counting from 1.
    #[track_caller]
    pub fn wait_for_log(&self, message: &str, nth: usize) -> Value {
        eventually(&format!("the log line {message:?}"), || {
            let line = self.logs(message).into_iter().nth(nth - 1);
            assert!(
                line.is_some() || !self.stderr().lines().any(|line| line.starts_with("error: ")),
                "it failed"
            );
            line
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.stderr();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "--- the log of process {} ends:\n{}",
                self.pid(),
                lines[lines.len().saturating_sub(30)..].join("\n")
            );
        }
    }
}

/// `quietzone serve` on a free port. It derefs to a client without a key.
pub struct Service {
    pub process: Process,
    client: Client,
}

impl Service {
    /// With one worker.
    pub fn start(database: &Database) -> Self {
        Self::start_with(database, &["--workers", "1"])
    }

    /// Jobs stay queued until the test starts a worker.
    pub fn without_workers(database: &Database) -> Self {
        Self::start_with(database, &["--workers", "0"])
    }

    pub fn start_with(database: &Database, arguments: &[&str]) -> Self {
        Self::from(Process::start(database, &[&["serve", "--listen", "127.0.0.1:0"], arguments].concat()))
    }
}

impl From<Process> for Service {
    fn from(process: Process) -> Self {
        let client = Client::new(process.wait_for_log("listening", 1)["url"].as_str().unwrap());
        Self { process, client }
    }
}

impl Deref for Service {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
