use uuid::Uuid;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the database URL must be sqlite://PATH, with the path of a file, or postgres://…")]
    Url,
    #[error("cannot open {place}: {cause}")]
    Open { place: String, cause: String },
    #[error(
        "the database has schema {found}, but this quietzone knows only up to {known}: use a newer release"
    )]
    NewerSchema { found: i64, known: i64 },
    #[error("a tenant's name is 1 to 64 letters, digits, dots, hyphens and underscores")]
    TenantName,
    #[error("the idempotency key was already used for a different request")]
    IdempotencyKeyReused,
    #[error("the tenant already has {limit} jobs queued")]
    QueueFull { limit: u32 },
    /// A calibration or job that a new job needs was erased after the request had been checked.
    #[error("{0} has been erased")]
    Erased(Uuid),
    #[error("the system gave no random numbers: {0}")]
    Random(getrandom::Error),
    /// Trying again later may succeed.
    #[error("the database is unavailable: {0}")]
    Unavailable(sqlx::Error),
    #[error("the database failed: {0}")]
    Database(sqlx::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        if is_transient(&error) { Self::Unavailable(error) } else { Self::Database(error) }
    }
}

pub fn is_transient(error: &sqlx::Error) -> bool {
    use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
    let Database(cause) = error else {
        return matches!(error, Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed);
    };
    let code = cause.code().unwrap_or_default();
    if cause.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
        // Busy, locked, disk full, or a lost race for the log; the high bits only refine the code.
        code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 6 | 13 | 15))
    } else {
        // Connection lost, transaction timed out or read-only (a failover), deadlock, out of resources, shutdown.
        ["08", "25", "40", "53", "57"].iter().any(|class| code.starts_with(class))
    }
}
