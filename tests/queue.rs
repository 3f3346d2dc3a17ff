//! The queue's rules, step by step, in orders of events that real processes reach only by chance.

use std::collections::HashSet;
use std::time::Duration;

use quietzone_anc::{Calibration, Control, Job, Report, RunError};
use quietzone_store::{
    Access, Claim, Document, NewCalibration, NewJob, Outcome, Progress, Status, Store, Tenant,
};
use quietzone_worker::{Phase, Worker};
use serde_json::json;
use tokio::sync::watch;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::support::*;

on_both_databases!(
    each_job_is_claimed_once,
    polls_that_share_a_query_each_get_their_own_answer,
    a_claim_that_was_taken_away_writes_nothing,
    result_and_final_state_commit_together,
    handing_back_does_not_count_against_a_job,
    a_thousand_jobs_do_not_starve_another_tenants_one,
    a_panic_fails_only_its_job,
);

const LONG: Duration = Duration::from_secs(3600);

fn document(content: &str) -> Document {
    Document { format: 1, content: content.into() }
}

fn success(result: &str) -> Outcome {
    Outcome::Succeeded { result: document(result), headline: "{}".into() }
}

async fn queue(store: &Store, tenant: &Tenant, jobs: usize) -> Vec<Uuid> {
    let id = Uuid::now_v7();
    let (subject, summary, shape) = ("S".into(), "{}".into(), "{}".into());
    let calibration =
        NewCalibration { id, subject, summary, shape, report: None, document: document("{}"), files: vec![] };
    store.add_calibration(tenant, &calibration, None).await.unwrap();
    let (calibration_ids, summary, request) = (vec![id], "{}".into(), document("{}"));
    let job = NewJob { calibration: None, calibration_ids, controller_job_id: None, summary, request };
    let mut ids = Vec::new();
    for _ in 0..jobs {
        ids.push(store.add_job(tenant, &job, None, 10_000).await.unwrap().record.id);
    }
    ids
}

async fn claim(store: &Store, lease: Duration) -> Claim {
    store.claim(Uuid::new_v4(), lease).await.unwrap().unwrap()
}

fn each_job_is_claimed_once(database: &Database) {
    let stores = [(); 4].map(|()| database.store());
    database.block_on(async {
        let jobs = queue(&stores[0], &Tenant::local(), 60).await;
        let workers = stores.into_iter().map(|store| async move {
            let mut claimed = Vec::new();
            while let Some(claim) = store.claim(Uuid::new_v4(), LONG).await.unwrap() {
                claimed.push(claim.job_id);
            }
            claimed
        });
        let claimed = workers.collect::<JoinSet<_>>().join_all().await.concat();
        assert_eq!(claimed.len(), jobs.len());
        assert_eq!(HashSet::<Uuid>::from_iter(claimed), HashSet::from_iter(jobs));
    });
}

fn polls_that_share_a_query_each_get_their_own_answer(database: &Database) {
    let store = database.store();
    database.block_on(async {
        let (owner, other) = (Tenant::local(), "other".parse::<Tenant>().unwrap());
        let jobs = queue(&store, &owner, 7).await;
        let polls = (0..500).map(|index| {
            let (store, id, is_owner) = (store.clone(), jobs[index % 7], index % 3 != 0);
            let tenant = if is_owner { owner.clone() } else { other.clone() };
            async move {
                assert_eq!(store.job(&tenant, id).await.unwrap().map(|job| job.id), is_owner.then_some(id))
            }
        });
        polls.collect::<JoinSet<_>>().join_all().await;
    });
}

fn a_claim_that_was_taken_away_writes_nothing(database: &Database) {
    let (store, tenant) = (database.store(), Tenant::local());
    let assert_powerless = async |claim: &Claim| {
        assert!(!store.heartbeat(claim, LONG, &Progress::default()).await.unwrap());
        assert!(!store.finish(claim, &success("late")).await.unwrap());
        assert!(!store.hand_back(claim).await.unwrap());
    };
    database.block_on(async {
        let jobs = queue(&store, &tenant, 2).await;
        let expired = claim(&store, Duration::ZERO).await;
        tokio::time::sleep(Duration::from_millis(20)).await;
        store.recover_expired().await.unwrap();
        assert_powerless(&expired).await;

        let current = claim(&store, LONG).await;
        assert_eq!((current.job_id, current.attempt), (jobs[0], 2));
        store.recover_expired().await.unwrap();
        assert_powerless(&expired).await;
        assert!(store.finish(&current, &success("first")).await.unwrap());
        assert_powerless(&current).await;
        assert_eq!(store.job_result(&tenant, jobs[0]).await.unwrap(), Some(document("first")));

        let cancelled = claim(&store, LONG).await;
        store.cancel_job(&tenant, jobs[1]).await.unwrap();
        assert_powerless(&cancelled).await;
        assert_eq!(store.job(&tenant, jobs[1]).await.unwrap().unwrap().status, Status::Cancelled);
        assert_eq!(store.job_result(&tenant, jobs[1]).await.unwrap(), None);
    });
    let refusal = database.try_sql("UPDATE jobs SET status = 'queued'").unwrap_err();
    assert!(refusal.to_string().contains("never leaves a final state"));
}

fn result_and_final_state_commit_together(database: &Database) {
    let (store, tenant) = (database.store(), Tenant::local());
    let job = database.block_on(queue(&store, &tenant, 1))[0];
    let claim = database.block_on(claim(&store, LONG));
    // A row in the result's place makes the second of the two writes fail.
    database.sql(&format!("INSERT INTO job_results VALUES ('local', '{job}', 1, {})", database.bytes(b"{}")));
    assert!(database.block_on(store.finish(&claim, &success("result"))).is_err());
    assert_eq!(database.count("jobs WHERE status = 'running'"), 1);
    database.sql("DELETE FROM job_results");
    assert!(database.block_on(store.finish(&claim, &success("result"))).unwrap());
}

fn handing_back_does_not_count_against_a_job(database: &Database) {
    let store = database.store();
    database.block_on(async {
        let jobs = queue(&store, &Tenant::local(), 2).await;
        for attempt in 1..=5 {
            let claim = claim(&store, LONG).await;
            assert_eq!((claim.job_id, claim.attempt), (jobs[0], attempt));
            assert!(store.hand_back(&claim).await.unwrap());
        }
    });
}

fn a_thousand_jobs_do_not_starve_another_tenants_one(database: &Database) {
    let store = database.store();
    database.block_on(async {
        let (large, small) = (Tenant::local(), "small".parse::<Tenant>().unwrap());
        store.create_key(&Access { tenant: small.clone(), read_only: false }).await.unwrap();
        queue(&store, &large, 1000).await;
        store.finish(&claim(&store, LONG).await, &success("")).await.unwrap();
        queue(&store, &small, 2).await;
        for expected in [&small, &large, &small, &large, &large] {
            // Turns are told apart by the millisecond.
            tokio::time::sleep(Duration::from_millis(2)).await;
            let claim = claim(&store, LONG).await;
            assert_eq!(&claim.tenant, expected);
            store.finish(&claim, &success("")).await.unwrap();
        }
    });
}

/// No request is known to make the real engine panic, so this worker runs in the test's process.
fn a_panic_fails_only_its_job(database: &Database) {
    fn engine(calibrations: &[Calibration], job: &Job, control: &Control) -> Result<Report, RunError> {
        assert!(job.design.taps != 13, "an unlucky number");
        quietzone_anc::run(calibrations, job, control)
    }
    let service = Service::without_workers(database);
    let request = quick_job(&service.upload(&calibration("S-1")));
    let (bad, good) = (service.submit(&with(&request, "/design/taps", json!(13))), service.submit(&request));
    let worker = Worker {
        store: database.store(),
        id: Uuid::new_v4(),
        lease: LONG,
        time_limit: LONG,
        threads: None,
        engine,
    };
    std::thread::scope(|scope| {
        let (phase, watched) = watch::channel(Phase::Working);
        scope.spawn(move || database.block_on(worker.run(watched)).unwrap());
        let _stop = OnDrop(move || _ = phase.send(Phase::Stopping));
        service.result(&good);
    });
    let failed = service.job(&bad);
    assert_eq!((&failed["error"]["code"], &failed["attempts"]), (&json!("panic"), &json!(1)));
    let problem = service.get(&format!("/v1/jobs/{bad}/result")).problem(409, "job_failed");
    assert!(problem["detail"].as_str().unwrap().contains("an unlucky number"));
}
