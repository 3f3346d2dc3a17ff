//! Brings the tables up to date. sqlx's own migrator takes no lock on SQLite, so processes that start
//! together would race.

use sqlx::Executor;

use crate::sql::{Database, Transaction, sql};
use crate::{Error, Result};

struct Migration {
    sqlite: &'static str,
    postgres: &'static str,
}

macro_rules! migrations {
    ($($name:literal),* $(,)?) => {
        &[$(Migration {
            sqlite: include_str!(concat!("../migrations/sqlite/", $name, ".sql")),
            postgres: include_str!(concat!("../migrations/postgres/", $name, ".sql")),
        }),*]
    };
}

/// In order. A released migration never changes.
const MIGRATIONS: &[Migration] = migrations!["0001_start"];

pub async fn migrate(database: &Database) -> Result<()> {
    // No tenant has a space in its name, so this lock is not also a tenant's.
    let mut transaction = database.begin_alone("schema versions").await?;
    sql("CREATE TABLE IF NOT EXISTS schema_versions (version BIGINT PRIMARY KEY)")
        .run(&mut transaction)
        .await?;
    let newest = sql("SELECT coalesce(max(version), 0) AS version FROM schema_versions");
    let found: i64 = newest.one(&mut transaction).await?.get("version")?;
    let known = MIGRATIONS.len() as i64;
    if found > known {
        return Err(Error::NewerSchema { found, known });
    }
    for (version, migration) in (1_i64..).zip(MIGRATIONS).filter(|(version, _)| *version > found) {
        match &mut transaction {
            Transaction::Sqlite(open) => open.execute(migration.sqlite).await.map(drop)?,
            Transaction::Postgres(open) => open.execute(migration.postgres).await.map(drop)?,
        }
        sql("INSERT INTO schema_versions VALUES ($1)").bind(version).run(&mut transaction).await?;
    }
    transaction.commit().await
}
