//! From a URL to connections that are set up for several processes.

use std::path::Path;
use std::time::{Duration, Instant};

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions};
use sqlx::{ConnectOptions, Connection, Executor};

use crate::sql::Database;
use crate::{Error, Result};

/// How long a statement waits for SQLite's write lock.
const LOCK_TIMEOUT: Duration = Duration::from_secs(20);
const POSTGRES_CONNECTIONS: u32 = 10;

/// Other tools need this suffix to create a file, so people add it.
fn scheme_and_rest(url: &str) -> Option<(&str, &str)> {
    url.trim_end_matches("?mode=rwc").split_once("://")
}

/// The file of a valid SQLite URL.
pub fn sqlite_file(url: &str) -> Option<&Path> {
    let (scheme, path) = scheme_and_rest(url)?;
    // Worker processes could not share a database in memory.
    let is_file =
        scheme == "sqlite" && !path.is_empty() && !path.starts_with(":memory:") && !path.contains('?');
    is_file.then(|| Path::new(path))
}

pub async fn connect(url: &str) -> Result<Database> {
    if let Some(path) = sqlite_file(url) {
        return sqlite(path).await.map_err(|cause| cannot_open(path.display().to_string(), cause));
    }
    match scheme_and_rest(url) {
        Some(("postgres" | "postgresql", _)) => {
            let options: PgConnectOptions = url.parse().map_err(|_| Error::Url)?;
            // The URL itself may hold a password.
            let place = format!("Postgres at {}:{}", options.get_host(), options.get_port());
            postgres(options).await.map_err(|cause| cannot_open(place, cause))
        }
        _ => Err(Error::Url),
    }
}

fn cannot_open(place: String, cause: sqlx::Error) -> Error {
    let cause = match cause {
        sqlx::Error::PoolTimedOut => "it does not accept connections".to_owned(),
        sqlx::Error::Io(cause) => cause.to_string(),
        other => other.to_string(),
    };
    Error::Open { place, cause }
}

async fn sqlite(path: &Path) -> sqlx::Result<Database> {
    create_private_file(path)?;
    let options = SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(LOCK_TIMEOUT)
        .journal_mode(SqliteJournalMode::Wal)
        // Erased data must not stay behind in free pages.
        .pragma("secure_delete", "ON")
        .disable_statement_logging();
    let pool = |size| {
        SqlitePoolOptions::new()
            .max_connections(size)
            .test_before_acquire(false)
            .acquire_timeout(LOCK_TIMEOUT)
    };
    // SQLite does not wait when two processes turn a new file's log on at the same moment.
    let started = Instant::now();
    let writer = loop {
        match pool(1).connect_with(options.clone()).await {
            Err(error) if crate::error::is_transient(&error) && started.elapsed() < LOCK_TIMEOUT => {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            outcome => break outcome?,
        }
    };
    let readers = pool(4).connect_lazy_with(options.pragma("query_only", "ON"));
    Ok(Database::Sqlite { readers, writer, path: path.to_owned() })
}

/// The file will hold patients' data. SQLite gives its log the same permissions.
fn create_private_file(path: &Path) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

async fn postgres(options: PgConnectOptions) -> sqlx::Result<Database> {
    let pool = PgPoolOptions::new()
        .max_connections(POSTGRES_CONNECTIONS)
        .acquire_timeout(Duration::from_secs(5))
        .idle_timeout(Duration::from_secs(60))
        // A connection that was working a moment ago is not worth a round trip.
        .test_before_acquire(false)
        .before_acquire(|connection, usage| {
            Box::pin(async move {
                if usage.idle_for > Duration::from_millis(100) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
        // A process that is paused inside a transaction must not hold its locks for ever.
        .after_connect(|connection, _| {
            Box::pin(async move {
                let settings =
                    "SET idle_in_transaction_session_timeout = '10s'; SET client_min_messages = warning";
                connection.execute(settings).await.map(drop)
            })
        });
    Ok(Database::Postgres(pool.connect_with(options.disable_statement_logging()).await?))
}
