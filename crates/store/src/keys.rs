//! Tenants and their bearer keys. A key is 256 random bits, so a plain hash of it is enough to store.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use crate::sql::{Row, sql};
use crate::{Error, Event, Result, Store};

/// One clinic or lab, which sees only its own data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tenant(String);

impl Tenant {
    /// Owns whatever was stored while no key had been made.
    pub fn local() -> Self {
        Self("local".to_owned())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Tenant {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let allowed = |letter: char| letter.is_alphanumeric() || ".-_".contains(letter);
        let valid = (1..=64).contains(&name.chars().count()) && name.chars().all(allowed);
        valid.then(|| Self(name.to_owned())).ok_or(Error::TenantName)
    }
}

impl fmt::Display for Tenant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0)
    }
}

/// What a key allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    pub tenant: Tenant,
    pub read_only: bool,
}

#[derive(Clone, Debug)]
pub struct KeyRecord {
    /// Not secret. The key is `qz_ID_SECRET`, so its holder can tell which one it is.
    pub id: String,
    pub access: Access,
    pub created_ms: i64,
    pub revoked_ms: Option<i64>,
}

impl KeyRecord {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            access: Access { tenant: row.tenant()?, read_only: row.get::<i64>("read_only")? != 0 },
            created_ms: row.get("created_ms")?,
            revoked_ms: row.get("revoked_ms")?,
        })
    }
}

impl Store {
    /// Makes a key, and its tenant if that is new. The key cannot be read back later.
    pub async fn create_key(&self, access: &Access) -> Result<String> {
        let mut random = [0; 38];
        getrandom::fill(&mut random).map_err(Error::Random)?;
        let id = crate::hex(&random[..6]);
        let key = format!("qz_{id}_{}", crate::hex(&random[6..]));
        let sha256 = Sha256::digest(&key);

        let mut transaction = self.database.begin().await?;
        let tenant =
            sql("INSERT INTO tenants (name) VALUES ($1) ON CONFLICT DO NOTHING").bind(&access.tenant);
        tenant.run(&mut transaction).await?;
        let insert = sql(
            "INSERT INTO api_keys (id, tenant, sha256, read_only, created_ms) VALUES ($1, $2, $3, $4, @now)",
        );
        let insert =
            insert.bind(id.as_str()).bind(&access.tenant).bind(&sha256[..]).bind(i64::from(access.read_only));
        insert.run(&mut transaction).await?;
        transaction.commit().await?;
        self.publish(Event::Keys).await;
        Ok(key)
    }

    /// Every key that was ever made, oldest first.
    pub async fn keys(&self) -> Result<Vec<KeyRecord>> {
        let rows = sql("SELECT * FROM api_keys ORDER BY created_ms, id").all(&self.database).await?;
        rows.iter().map(KeyRecord::read).collect()
    }

    /// Revokes a key, given its id or the key itself. `None` if there is no such key.
    pub async fn revoke_key(&self, id_or_key: &str) -> Result<Option<KeyRecord>> {
        let sha256 = Sha256::digest(id_or_key);
        let mut transaction = self.database.begin().await?;
        let id = id_or_key.get(..12).filter(|id| *id == id_or_key);
        let update = sql(
            "UPDATE api_keys SET revoked_ms = coalesce(revoked_ms, @now) WHERE id = $1 OR sha256 = $2 RETURNING *",
        );
        let row = update.bind(id).bind(&sha256[..]).optional(&mut transaction).await?;
        transaction.commit().await?;
        self.publish(Event::Keys).await;
        row.as_ref().map(KeyRecord::read).transpose()
    }

    /// What this key allows; `None` if it is unknown or revoked.
    pub async fn access(&self, key: &str) -> Result<Option<Access>> {
        let sha256 = Sha256::digest(key);
        let select = sql("SELECT * FROM api_keys WHERE sha256 = $1 AND revoked_ms IS NULL").bind(&sha256[..]);
        select.optional(&self.database).await?.map(|row| Ok(KeyRecord::read(&row)?.access)).transpose()
    }

    /// True from the first key on, even after all have been revoked.
    pub async fn has_had_keys(&self) -> Result<bool> {
        Ok(sql("SELECT id FROM api_keys LIMIT 1").optional(&self.database).await?.is_some())
    }
}
