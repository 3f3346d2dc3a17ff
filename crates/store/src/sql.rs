//! One way to run a statement on either database. `sqlx::Any` would do, but it has no UUIDs and hides the
//! options that SQLite needs.

use std::path::PathBuf;

use sqlx::postgres::{PgPool, PgRow};
use sqlx::sqlite::{SqlitePool, SqliteRow};
use sqlx::{AssertSqlSafe, Decode, Postgres, Row as _, Sqlite, Type};
use uuid::Uuid;

use crate::{Document, Result, Tenant};

#[derive(Clone)]
pub enum Database {
    /// SQLite has one writer at a time, so a process's writes take turns on one connection.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
        path: PathBuf,
    },
    Postgres(PgPool),
}

/// Rolls back when dropped.
pub enum Transaction {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(sqlx::Transaction<'static, Postgres>),
}

impl Database {
    /// Once committed, the transaction survives a power cut too.
    pub async fn begin(&self) -> Result<Transaction> {
        // An SQLite transaction that starts as a reader fails, without waiting, if another writes before it does.
        self.begin_with("PRAGMA synchronous = FULL; BEGIN IMMEDIATE", "BEGIN").await
    }

    /// The commit does not wait for the disk, so a power cut may undo it. That suits claims and heartbeats: their
    /// job is then merely queued again.
    pub async fn begin_unsynced(&self) -> Result<Transaction> {
        self.begin_with(
            "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE",
            "BEGIN; SET LOCAL synchronous_commit = off",
        )
        .await
    }

    async fn begin_with(&self, sqlite: &'static str, postgres: &'static str) -> Result<Transaction> {
        Ok(match self {
            Self::Sqlite { writer, .. } => Transaction::Sqlite(writer.begin_with(sqlite).await?),
            Self::Postgres(pool) => Transaction::Postgres(pool.begin_with(postgres).await?),
        })
    }

    /// Begins a transaction once no other that was begun with this name is open.
    pub async fn begin_alone(&self, name: &str) -> Result<Transaction> {
        let mut transaction = self.begin().await?;
        if let Transaction::Postgres(_) = transaction {
            let lock = sql("SELECT pg_advisory_xact_lock(hashtext('quietzone'), hashtext($1))");
            lock.bind(name).all(&mut transaction).await?;
        }
        Ok(transaction)
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writer, .. } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

impl Transaction {
    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(transaction) => Ok(transaction.commit().await?),
            Self::Postgres(transaction) => Ok(transaction.commit().await?),
        }
    }
}

/// Where a statement runs: a read on any free connection, or anything in a transaction.
pub enum Target<'a> {
    Read(&'a Database),
    Transaction(&'a mut Transaction),
}

impl<'a> From<&'a Database> for Target<'a> {
    fn from(database: &'a Database) -> Self {
        Self::Read(database)
    }
}

impl<'a> From<&'a mut Transaction> for Target<'a> {
    fn from(transaction: &'a mut Transaction) -> Self {
        Self::Transaction(transaction)
    }
}

pub enum Argument<'a> {
    Integer(i64),
    Real(f64),
    Text(Option<&'a str>),
    Bytes(Option<&'a [u8]>),
    Id(Uuid),
}

macro_rules! arguments {
    ($($value:ident: $from:ty => $argument:expr,)*) => {$(
        impl<'a> From<$from> for Argument<'a> {
            fn from($value: $from) -> Self {
                $argument
            }
        }
    )*};
}

arguments! {
    number: i64 => Self::Integer(number),
    number: f64 => Self::Real(number),
    text: &'a str => Self::Text(Some(text)),
    text: Option<&'a str> => Self::Text(text),
    tenant: &'a Tenant => Self::Text(Some(tenant.as_str())),
    bytes: &'a [u8] => Self::Bytes(Some(bytes)),
    bytes: Option<&'a [u8]> => Self::Bytes(bytes),
    id: Uuid => Self::Id(id),
}

pub struct Statement<'a> {
    text: String,
    arguments: Vec<Argument<'a>>,
}

/// A statement for both databases. `@now` is the database's clock in milliseconds, and `@skip_locked` passes
/// over rows that another transaction is changing. Values go in through `bind`, never through the text.
pub fn sql<'a>(text: impl Into<String>) -> Statement<'a> {
    Statement { text: text.into(), arguments: Vec::new() }
}

macro_rules! query {
    ($statement:expr, now: $now:literal, skip_locked: $skip_locked:literal, id: $id:expr) => {{
        let text = $statement.text.replace("@now", $now).replace("@skip_locked", $skip_locked);
        $statement.arguments.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, argument| {
            match argument {
                Argument::Integer(value) => query.bind(value),
                Argument::Real(value) => query.bind(value),
                Argument::Text(value) => query.bind(value),
                Argument::Bytes(value) => query.bind(value),
                Argument::Id(value) => query.bind($id(value)),
            }
        })
    }};
}

impl<'a> Statement<'a> {
    pub fn bind(mut self, argument: impl Into<Argument<'a>>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// Appends text in which `?` stands for the argument.
    pub fn append(mut self, text: &str, argument: impl Into<Argument<'a>>) -> Self {
        self.text += &text.replace('?', &format!("${}", self.arguments.len() + 1));
        self.bind(argument)
    }

    pub fn append_text(mut self, text: &str) -> Self {
        self.text += text;
        self
    }

    pub async fn all(self, target: impl Into<Target<'_>>) -> Result<Vec<Row>> {
        fn rows<R>(rows: Vec<R>, wrap: fn(R) -> Row) -> Vec<Row> {
            rows.into_iter().map(wrap).collect()
        }
        Ok(match target.into() {
            Target::Read(Database::Sqlite { readers, .. }) => {
                rows(self.sqlite().fetch_all(readers).await?, Row::Sqlite)
            }
            Target::Read(Database::Postgres(pool)) => {
                rows(self.postgres().fetch_all(pool).await?, Row::Postgres)
            }
            Target::Transaction(Transaction::Sqlite(open)) => {
                rows(self.sqlite().fetch_all(&mut **open).await?, Row::Sqlite)
            }
            Target::Transaction(Transaction::Postgres(open)) => {
                rows(self.postgres().fetch_all(&mut **open).await?, Row::Postgres)
            }
        })
    }

    pub async fn optional(self, target: impl Into<Target<'_>>) -> Result<Option<Row>> {
        Ok(self.all(target).await?.pop())
    }

    pub async fn one(self, target: impl Into<Target<'_>>) -> Result<Row> {
        Ok(self.optional(target).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    pub async fn run(self, transaction: &mut Transaction) -> Result<()> {
        self.all(transaction).await.map(drop)
    }

    fn sqlite(self) -> sqlx::query::Query<'static, Sqlite, sqlx::sqlite::SqliteArguments> {
        query!(self, now: "CAST(round(unixepoch('subsec') * 1000) AS INTEGER)", skip_locked: "", id: Uuid::hyphenated)
    }

    fn postgres(self) -> sqlx::query::Query<'static, Postgres, sqlx::postgres::PgArguments> {
        query!(
            self,
            now: "(extract(epoch FROM statement_timestamp()) * 1000)::bigint",
            skip_locked: "FOR UPDATE SKIP LOCKED",
            id: std::convert::identity
        )
    }
}

pub enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<T>(&self, column: &str) -> Result<T>
    where
        T: for<'r> Decode<'r, Sqlite> + for<'r> Decode<'r, Postgres> + Type<Sqlite> + Type<Postgres>,
    {
        match self {
            Self::Sqlite(row) => Ok(row.try_get(column)?),
            Self::Postgres(row) => Ok(row.try_get(column)?),
        }
    }

    pub fn id(&self, column: &str) -> Result<Uuid> {
        match self {
            Self::Sqlite(row) => Ok(row.try_get::<uuid::fmt::Hyphenated, _>(column)?.into_uuid()),
            Self::Postgres(row) => Ok(row.try_get(column)?),
        }
    }

    pub fn tenant(&self) -> Result<Tenant> {
        self.get::<String>("tenant")?.parse()
    }

    pub fn document(self) -> Result<Document> {
        Ok(Document { format: self.get("format")?, content: self.get("content")? })
    }
}
