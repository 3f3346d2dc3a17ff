//! A request that is sent twice with the same key is carried out once.

use sha2::{Digest, Sha256};

use crate::sql::{Row, Statement, Transaction, sql};
use crate::{Error, Result, Tenant};

/// It is kept in the row that the request made, and so lasts until that is erased.
#[derive(Clone, Debug)]
pub struct Idempotency {
    key: [u8; 32],
    fingerprint: [u8; 32],
}

impl Idempotency {
    /// `fingerprint` is a hash of what was asked for.
    pub fn new(key: &[u8], fingerprint: [u8; 32]) -> Self {
        Self { key: Sha256::digest(key).into(), fingerprint }
    }
}

/// What a request stored, now or when it was first sent.
#[derive(Clone, Debug)]
pub struct Stored<T> {
    pub record: T,
    pub replayed: bool,
}

/// The row of `table` that an earlier request with this key made. The transaction must be the tenant's only one.
pub async fn earlier(
    transaction: &mut Transaction,
    table: &'static str,
    tenant: &Tenant,
    idempotency: Option<&Idempotency>,
) -> Result<Option<Row>> {
    let Some(Idempotency { key, fingerprint }) = idempotency else { return Ok(None) };
    let select = sql(format!("SELECT * FROM {table} WHERE tenant = $1 AND idempotency_key = $2"));
    match select.bind(tenant).bind(&key[..]).optional(transaction).await? {
        Some(row) if row.get::<Vec<u8>>("fingerprint")? != fingerprint => Err(Error::IdempotencyKeyReused),
        row => Ok(row),
    }
}

impl<'a> Statement<'a> {
    /// Binds the key and then the fingerprint.
    pub fn bind_idempotency(self, idempotency: Option<&'a Idempotency>) -> Self {
        self.bind(idempotency.map(|given| &given.key[..]))
            .bind(idempotency.map(|given| &given.fingerprint[..]))
    }
}
