//! Reads jobs by id. Polls that arrive while one query runs share the next, so the database's work grows far more
//! slowly than the number of polls. Nothing is cached: each answer comes from a query that began after it was asked.

use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use crate::sql::{Database, sql};
use crate::{JobRecord, Result, Store, Tenant};

const MOST_IN_ONE_QUERY: usize = 64;

pub struct Lookup {
    tenant: Tenant,
    id: Uuid,
    answer: oneshot::Sender<Option<JobRecord>>,
}

/// The task ends when the last sender is dropped.
pub fn start(database: Database) -> mpsc::UnboundedSender<Lookup> {
    let (sender, mut asked) = mpsc::unbounded_channel::<Lookup>();
    tokio::spawn(async move {
        let mut waiting = Vec::new();
        while asked.recv_many(&mut waiting, MOST_IN_ONE_QUERY).await > 0 {
            while let Some(tenant) = waiting.first().map(|lookup| lookup.tenant.clone()) {
                let together: Vec<_> = waiting.extract_if(.., |lookup| lookup.tenant == tenant).collect();
                let ids = together.iter().map(|lookup| lookup.id).collect();
                let Ok(jobs) = read(&database, &tenant, ids).await else {
                    // The database may be away, and nobody should queue up behind one timeout after another.
                    waiting.clear();
                    while asked.try_recv().is_ok() {}
                    break;
                };
                for Lookup { id, answer, .. } in together {
                    let _ = answer.send(jobs.iter().find(|job| job.id == id).cloned());
                }
            }
        }
    });
    sender
}

async fn read(database: &Database, tenant: &Tenant, mut ids: Vec<Uuid>) -> Result<Vec<JobRecord>> {
    // Few lengths make few statements to prepare.
    ids.resize(ids.len().next_power_of_two(), ids[0]);
    let select = sql("SELECT * FROM jobs WHERE tenant = $1").bind(tenant).and_id_among(&ids);
    select.all(database).await?.iter().map(JobRecord::read).collect()
}

impl Store {
    pub async fn job(&self, tenant: &Tenant, id: Uuid) -> Result<Option<JobRecord>> {
        let (answer, answered) = oneshot::channel();
        let _ = self.lookups.send(Lookup { tenant: tenant.clone(), id, answer });
        match answered.await {
            Ok(job) => Ok(job),
            // The shared query failed. Asking alone gives this caller its own answer or error.
            Err(_) => Ok(read(&self.database, tenant, vec![id]).await?.pop()),
        }
    }
}
