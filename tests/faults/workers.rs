//! One job, and what can happen to its worker.

use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;

use super::{pid, shorten, wait_until_computing};
use crate::support::*;

on_both_databases!(
    serve_replaces_a_killed_worker_and_its_job_runs_again,
    the_job_of_an_unsupervised_worker_runs_again_after_its_lease,
    a_job_that_kills_three_workers_fails,
    a_worker_paused_past_its_lease_changes_nothing,
    a_healthy_job_outlasts_its_lease,
    cancelling_or_erasing_frees_the_worker,
    a_cancelled_job_stays_cancelled_when_its_worker_dies,
    the_time_limit_fails_only_its_job,
    a_job_that_cannot_be_decoded_fails_alone,
    sigterm_hands_back_what_does_not_finish_in_time,
    sigterm_lets_the_running_job_finish_and_starts_no_other,
    workers_do_not_outlive_a_killed_serve,
);

fn run_a_quick_job(client: &Client) {
    client.run(&quick_job(&client.upload(&calibration("quick"))));
}

fn serve_replaces_a_killed_worker_and_its_job_runs_again(database: &Database) {
    let service = Service::start_with(database, &["--workers=1", "--lease-s=3600"]);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    shorten(database, &job);
    Process::signal_pid(pid(&service.process.wait_for_log("job started", 1)), Signal::KILL);
    assert_eq!(service.wait_until(&job, "succeeded")["attempts"], 2);
}

fn the_job_of_an_unsupervised_worker_runs_again_after_its_lease(database: &Database) {
    let service = Service::without_workers(database);
    let mut first = Process::worker(database, &["--lease-s=4"]);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    first.kill();
    // With no API node left, the other worker has to notice by itself.
    drop(service);
    shorten(database, &job);
    Process::worker(database, &[]).wait_for_log("job succeeded", 1);
    assert_eq!(database.count("jobs WHERE status = 'succeeded' AND attempts = 2"), 1);
}

fn a_job_that_kills_three_workers_fails(database: &Database) {
    let service = Service::start(database);
    let job = service.submit(&endless_job());
    for attempt in 1..=3 {
        Process::signal_pid(pid(&service.process.wait_for_log("job started", attempt)), Signal::KILL);
    }
    let failed = service.wait_until(&job, "failed");
    assert_eq!((&failed["error"]["code"], &failed["attempts"]), (&json!("workers_lost"), &json!(3)));
    assert!(failed["error"]["message"].as_str().unwrap().starts_with("3 workers died"));
    run_a_quick_job(&service);
}

fn a_worker_paused_past_its_lease_changes_nothing(database: &Database) {
    let service = Service::without_workers(database);
    let paused = Process::worker(database, &["--lease-s=4"]);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    // SQLite has one lock for all writers, which a process keeps if it is paused in the middle of a write.
    eventually("a pause between two writes", || {
        paused.signal(Signal::STOP);
        std::thread::sleep(Duration::from_millis(200));
        let is_free =
            !database.is_sqlite() || database.try_sql("PRAGMA busy_timeout = 0; BEGIN IMMEDIATE").is_ok();
        is_free.then_some(()).or_else(|| {
            paused.signal(Signal::CONT);
            None
        })
    });
    shorten(database, &job);
    let other = Process::worker(database, &[]);
    let (result, ended) = (service.result(&job), service.job(&job));
    assert_eq!(ended["attempts"], 2);
    drop(other);

    paused.signal(Signal::CONT);
    run_a_quick_job(&service);
    assert_eq!(paused.logs("job was cancelled, erased or given to another worker").len(), 1);
    assert_eq!((service.result(&job), service.job(&job)), (result, ended));
}

fn a_healthy_job_outlasts_its_lease(database: &Database) {
    let service = Service::start_with(database, &["--workers=2", "--lease-s=5"]);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    std::thread::sleep(Duration::from_secs(8));
    let job = service.job(&job);
    assert_eq!((&job["status"], &job["attempts"]), (&json!("running"), &json!(1)));
    assert!(job["progress"].as_f64().unwrap() > 0.0);
}

fn cancelling_or_erasing_frees_the_worker(database: &Database) {
    let service = Service::start(database);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    let cancelled = service.cancel(&job).expect(200);
    run_a_quick_job(&service);
    assert_eq!(service.job(&job), cancelled);

    wait_until_computing(&service, &service.submit(&endless_job()), 1);
    service.delete("/v1/subjects/endless").expect(200);
    run_a_quick_job(&service);
    assert_eq!((database.count("jobs"), database.count("job_results")), (2, 2));
}

fn a_cancelled_job_stays_cancelled_when_its_worker_dies(database: &Database) {
    let service = Service::start(database);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    let cancelled = service.cancel(&job).expect(200);
    Process::signal_pid(pid(&service.process.wait_for_log("job started", 1)), Signal::KILL);
    database.sql("UPDATE jobs SET lease_ends_ms = 0");
    service.process.wait_for_log("worker died", 1);
    // Long enough for a round of looking for abandoned jobs.
    std::thread::sleep(Duration::from_millis(1500));
    run_a_quick_job(&service);
    assert_eq!(service.job(&job), cancelled);
}

fn the_time_limit_fails_only_its_job(database: &Database) {
    let service = Service::without_workers(database);
    let _worker = Process::worker(database, &["--time-limit-s=5"]);
    let job = service.submit(&endless_job());
    run_a_quick_job(&service);
    let failed = service.job(&job);
    assert_eq!((&failed["error"]["code"], &failed["attempts"]), (&json!("time_limit"), &json!(1)));
}

fn a_job_that_cannot_be_decoded_fails_alone(database: &Database) {
    let service = Service::without_workers(database);
    let ears = [(); 3].map(|()| service.upload(&calibration("S-1")));
    let jobs = ears.each_ref().map(|ear| service.submit(&quick_job(ear)));
    let junk = database.bytes(b"{\"job\": \xFF");
    database.sql(&format!(
        "UPDATE job_requests SET content = {junk} WHERE job_id = '{0}';
         UPDATE jobs SET summary = 'junk' WHERE id = '{0}';
         UPDATE job_requests SET format = 99 WHERE job_id = '{1}';
         UPDATE calibration_contents SET content = {junk} WHERE calibration_id = '{2}'",
        jobs[0], jobs[1], ears[2]
    ));
    let _worker = Process::worker(database, &[]);
    run_a_quick_job(&service);
    for (job, cause) in jobs.iter().zip(["damaged", "format 99", "damaged"]) {
        let failed = service.job(job);
        assert_eq!((&failed["error"]["code"], &failed["attempts"]), (&json!("undecodable"), &json!(1)));
        assert!(failed["error"]["message"].as_str().unwrap().contains(cause), "{failed}");
    }
    assert_eq!(service.list("/v1/jobs").len(), 4);
}

fn sigterm_hands_back_what_does_not_finish_in_time(database: &Database) {
    let mut service = Service::start_with(database, &["--workers=1", "--drain-s=1", "--lease-s=3600"]);
    let job = service.submit(&endless_job());
    wait_until_computing(&service, &job, 1);
    service.process.signal(Signal::TERM);
    assert!(service.process.wait().success());
    assert_eq!(database.count("jobs WHERE status = 'queued' AND lost_workers = 0"), 1);
    shorten(database, &job);
    assert_eq!(Service::start(database).wait_until(&job, "succeeded")["attempts"], 2);
}

fn sigterm_lets_the_running_job_finish_and_starts_no_other(database: &Database) {
    let api = Service::without_workers(database);
    // Ever longer jobs, until the signal comes in the middle of one.
    for duration_s in [2, 8, 32, 128, 512] {
        let request = with(&endless_job(), "/simulation/duration_s", json!(duration_s));
        let request = with(&request, "/calibration/fits", json!([fit(1.0)]));
        let (running, waiting) = (api.submit(&request), api.submit(&endless_job()));
        let mut service = Service::start_with(database, &["--workers=1", "--drain-s=3600"]);
        service.process.wait_for_log("job started", 1);
        service.process.signal(Signal::TERM);
        let is_draining = || !service.process.logs("worker is draining").is_empty();
        let has_ended = || api.job(&running)["status"] != "running";
        eventually("the drain or the job's end", || (is_draining() || has_ended()).then_some(()));
        if !has_ended() {
            assert!(service.process.wait().success());
            assert_eq!(
                (&api.job(&running)["status"], &api.job(&waiting)["attempts"]),
                (&json!("succeeded"), &json!(0))
            );
            return;
        }
        api.cancel(&waiting).expect(200);
    }
    panic!("no job lasted long enough");
}

fn workers_do_not_outlive_a_killed_serve(database: &Database) {
    let mut service = Service::start_with(database, &["--workers=1", "--lease-s=3600"]);
    wait_until_computing(&service, &service.submit(&endless_job()), 1);
    service.process.kill();
    service.process.wait_for_log("worker stopped", 1);
    assert_eq!(database.count("jobs WHERE status = 'queued'"), 1);
}
