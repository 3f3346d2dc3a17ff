//! Many clients and processes at once.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Barrier, Mutex};
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};
use uuid::Uuid;

use super::{assert_all_ended_once, pid};
use crate::support::*;

on_both_databases!(
    killing_workers_under_load_loses_nothing,
    killing_the_api_under_load_loses_nothing,
    clients_that_disconnect_leave_nothing_half_done,
    eight_processes_start_on_one_empty_database,
    fifty_submissions_of_one_key_store_one_job,
);

/// Clients that submit jobs, and send each again under its key until it is accepted.
pub struct Load {
    pub client: Mutex<Client>,
    accepted: AtomicUsize,
}

impl Load {
    /// Keeps up the load while `faults` runs, and gives the jobs that were accepted.
    pub fn during(client: &Client, faults: impl FnOnce(&Self)) -> Vec<String> {
        let request = quick_job(&client.upload(&calibration("S-1"))).to_string();
        let (load, over) =
            (Self { client: Mutex::new(client.clone()), accepted: 0.into() }, AtomicBool::new(false));
        let submit_until_over = || {
            let more = || (!over.load(Ordering::Relaxed)).then(|| load.submit(&request));
            std::iter::from_fn(more).collect::<Vec<_>>()
        };
        std::thread::scope(|scope| {
            let clients = [(); 3].map(|()| scope.spawn(submit_until_over));
            let end = OnDrop(|| over.store(true, Ordering::Relaxed));
            faults(&load);
            drop(end);
            clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
        })
    }

    fn submit(&self, request: &str) -> String {
        let key = Uuid::new_v4().to_string();
        let reply = eventually("a job to be accepted", || {
            let client = self.client.lock().unwrap().with("Idempotency-Key", &key);
            client.try_send("POST", "/v1/jobs", request.as_bytes()).ok().filter(|reply| reply.status != 503)
        });
        self.accepted.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_millis(15));
        id(&reply.expect(202))
    }

    pub fn wait_for_more_jobs(&self) {
        let enough = self.accepted.load(Ordering::Relaxed) + 10;
        eventually("more jobs", || (self.accepted.load(Ordering::Relaxed) >= enough).then_some(()));
    }
}

fn killing_workers_under_load_loses_nothing(database: &Database) {
    let service = Service::start_with(database, &["--workers=2"]);
    let accepted = Load::during(&service, |load| {
        let mut killed = HashSet::new();
        eventually("kills that hit running jobs", || {
            load.wait_for_more_jobs();
            let mut workers = service.process.logs("worker started").into_iter().map(|line| pid(&line));
            Process::signal_pid(workers.find(|worker| killed.insert(*worker))?, Signal::KILL);
            (database.count("jobs WHERE lost_workers > 0") >= 3).then_some(())
        });
    });
    assert_all_ended_once(database, &accepted);
}

fn killing_the_api_under_load_loses_nothing(database: &Database) {
    let mut service = Service::start(database);
    let _unsupervised = Process::worker(database, &[]);
    let accepted = Load::during(&service.clone(), |load| {
        for _ in 0..4 {
            load.wait_for_more_jobs();
            // Locked, so that no client turns to a port that another test may have taken meanwhile.
            let mut client = load.client.lock().unwrap();
            service.process.kill();
            service = Service::start(database);
            *client = service.clone();
        }
    });
    assert_all_ended_once(database, &accepted);
}

fn clients_that_disconnect_leave_nothing_half_done(database: &Database) {
    let service = Service::start(database);
    let request = with(&quick_job(""), "/calibration_id", Value::Null);
    let body = with(&request, "/calibration", calibration("S-1")).to_string().into_bytes();
    let keyed = |round: u64| service.with("Idempotency-Key", &round.to_string());
    for round in 0..60 {
        drop(service.begin("POST", "/v1/jobs", &body[..body.len() - 1], body.len()));
        // Later and later, so that some leave before, some during and some after their transaction.
        let connection = keyed(round).begin("POST", "/v1/jobs", &body, body.len());
        std::thread::sleep(Duration::from_micros(4 * round * round));
        drop(connection);
    }
    let accepted: Vec<_> =
        (0..60).map(|round| id(&keyed(round).send("POST", "/v1/jobs", &body).expect(202))).collect();
    assert_all_ended_once(database, &accepted);
    assert_eq!(database.count("calibrations"), 60);
    if !database.is_sqlite() {
        let open =
            "pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in transaction%'";
        assert_eq!(database.count(open), 0);
    }
}

fn eight_processes_start_on_one_empty_database(database: &Database) {
    let commands = [&["serve", "--listen=127.0.0.1:0", "--workers=0"][..], &["worker"]];
    let started = [(); 4].map(|()| commands.map(|command| Process::start(database, command)));
    let mut nodes = started.map(|[api, worker]| (Service::from(api), worker));
    let request = quick_job(&nodes[0].0.upload(&calibration("S-1")));
    let accepted = nodes.each_ref().map(|(api, _)| api.submit(&request));
    assert_all_ended_once(database, &accepted);
    for (api, worker) in &mut nodes {
        worker.wait_for_log("worker started", 1);
        assert!(api.list("/v1/jobs").len() == 4 && worker.is_alive());
    }
}

fn fifty_submissions_of_one_key_store_one_job(database: &Database) {
    let nodes = [(); 2].map(|()| Service::without_workers(database));
    let (request, together) = (json!({"calibration": calibration("S-1")}), Barrier::new(50));
    let replies: Vec<_> = std::thread::scope(|scope| {
        let clients = (0..50).map(|index| nodes[index % 2].with("Idempotency-Key", "the one"));
        let send = |client: Client| {
            together.wait();
            client.post("/v1/jobs", &request)
        };
        let threads: Vec<_> = clients.map(|client| scope.spawn(move || send(client))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(replies.iter().map(|reply| id(&reply.expect(202))).collect::<HashSet<_>>().len(), 1);
    assert_eq!(replies.iter().filter(|reply| reply.header("idempotent-replayed").is_empty()).count(), 1);
    assert_eq!((database.count("jobs"), database.count("calibrations")), (1, 1));
}
