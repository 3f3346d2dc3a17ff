//! Removes calibrations together with everything that holds their data.

use uuid::Uuid;

use crate::sql::{Database, sql};
use crate::{Event, Result, Status, Store, Tenant};

#[derive(Clone, Copy, Debug)]
pub enum Erasure<'a> {
    Calibration(Uuid),
    Subject(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Erased {
    pub calibrations: usize,
    pub jobs: usize,
}

impl Store {
    /// Also erases the jobs that pooled these calibrations with others, and the jobs that evaluated a controller
    /// designed on them, since a controller's internal models are the subject's responses.
    pub async fn erase(&self, tenant: &Tenant, what: Erasure<'_>) -> Result<Erased> {
        let with_chosen = |before: &str, after: &str| {
            let start = sql(format!("{before} FROM calibrations WHERE tenant = $1")).bind(tenant);
            match what {
                Erasure::Calibration(id) => start.append(" AND id = ?", id),
                Erasure::Subject(subject) => start.append(" AND subject = ?", subject),
            }
            .append_text(after)
        };
        let jobs = with_chosen(
            "DELETE FROM jobs WHERE tenant = $1 AND id IN (
                SELECT job_id FROM job_sources WHERE tenant = $1 AND calibration_id IN (SELECT id",
            ")) RETURNING id, status",
        );
        let mut transaction = self.database.begin_alone(tenant.as_str()).await?;
        let jobs = jobs.all(&mut transaction).await?;
        let calibrations = with_chosen("DELETE", " RETURNING id").all(&mut transaction).await?;
        transaction.commit().await?;

        for job in &jobs {
            if Status::read(job)? == Status::Running {
                self.publish(Event::Changed(job.id("id")?)).await;
            }
        }
        if let Database::Sqlite { writer, .. } = &self.database
            && !calibrations.is_empty()
        {
            // Until the log is emptied, it and the file both still hold the old pages.
            let checkpoint =
                sqlx::query_scalar::<_, bool>("PRAGMA wal_checkpoint(TRUNCATE)").fetch_one(writer);
            if !matches!(checkpoint.await, Ok(false)) {
                tracing::warn!("the database is busy; erased pages stay on disk until its next checkpoint");
            }
        }
        Ok(Erased { calibrations: calibrations.len(), jobs: jobs.len() })
    }
}
