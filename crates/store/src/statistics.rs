//! Figures about the queue as a whole, for monitoring.

use crate::sql::{Transaction, sql};
use crate::{JobRecord, Result, Status, Store};

/// The upper bounds of the histograms' buckets. One more bucket takes the rest.
pub const JOB_TIME_BOUNDS_MS: [i64; 10] =
    [10, 30, 100, 300, 1_000, 3_000, 10_000, 60_000, 300_000, 1_800_000];

#[derive(Clone, Debug)]
pub struct Statistics {
    pub queued: i64,
    pub running: i64,
    /// 0 when the queue is empty.
    pub oldest_queued_ms: i64,
    /// From submission until the last attempt began, or until the job ended without one.
    pub wait: Vec<JobTimes>,
    /// The last attempt.
    pub run: Vec<JobTimes>,
}

/// One bucket of a histogram of the jobs that ended in one state.
#[derive(Clone, Debug)]
pub struct JobTimes {
    pub status: Status,
    pub up_to_ms: i64,
    pub jobs: i64,
    pub total_ms: i64,
}

impl Store {
    pub async fn statistics(&self) -> Result<Statistics> {
        let queue = sql("SELECT count(*) AS queued, coalesce(@now - min(created_ms), 0) AS oldest_ms,
                (SELECT count(*) FROM jobs WHERE status = 'running') AS running
             FROM jobs WHERE status = 'queued'");
        let queue = queue.one(&self.database).await?;
        Ok(Statistics {
            queued: queue.get("queued")?,
            running: queue.get("running")?,
            oldest_queued_ms: queue.get("oldest_ms")?,
            wait: self.job_times("wait").await?,
            run: self.job_times("run").await?,
        })
    }

    /// How many jobs are queued or running, counted no further than `most`.
    pub async fn unfinished_jobs(&self, most: u32) -> Result<u32> {
        let count = sql(
            "SELECT count(*) AS jobs FROM (
                SELECT 1 FROM jobs WHERE status = 'running' UNION ALL SELECT 1 FROM jobs WHERE status = 'queued' LIMIT $1
             ) AS unfinished",
        );
        let jobs: i64 = count.bind(i64::from(most)).one(&self.database).await?.get("jobs")?;
        Ok(u32::try_from(jobs).unwrap_or(most))
    }

    async fn job_times(&self, phase: &str) -> Result<Vec<JobTimes>> {
        let rows = sql("SELECT * FROM job_times WHERE phase = $1").bind(phase).all(&self.database).await?;
        let buckets = rows.iter().map(|row| {
            Ok(JobTimes {
                status: Status::read(row)?,
                up_to_ms: row.get("up_to_ms")?,
                jobs: row.get("jobs")?,
                total_ms: row.get("total_ms")?,
            })
        });
        buckets.collect()
    }
}

/// Adds a job that has just ended to the histograms.
pub async fn count(transaction: &mut Transaction, job: &JobRecord) -> Result<()> {
    let Some(finished_ms) = job.finished_ms else { return Ok(()) };
    let wait = ("wait", job.started_ms.unwrap_or(finished_ms) - job.created_ms);
    let run = job.started_ms.map(|started_ms| ("run", finished_ms - started_ms));
    for (phase, ms) in std::iter::once(wait).chain(run) {
        let up_to_ms = JOB_TIME_BOUNDS_MS.into_iter().find(|bound| ms <= *bound).unwrap_or(i64::MAX);
        let add =
            sql("INSERT INTO job_times (phase, status, up_to_ms, jobs, total_ms) VALUES ($1, $2, $3, 1, $4)
             ON CONFLICT (phase, status, up_to_ms)
             DO UPDATE SET jobs = job_times.jobs + 1, total_ms = job_times.total_ms + $4");
        add.bind(phase).bind(job.status.as_str()).bind(up_to_ms).bind(ms.max(0)).run(transaction).await?;
    }
    Ok(())
}
