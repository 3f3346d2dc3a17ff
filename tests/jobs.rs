//! A job's way from submission to result, as a client sees it.

use std::io::Read;

use serde_json::{Value, json};

use crate::support::*;

on_both_databases!(
    a_calibration_comes_back_to_the_bit,
    a_job_goes_from_queued_to_a_verified_result,
    one_call_takes_calibration_and_job,
    lists_page_and_filter,
    polls_wait_for_news,
    a_queued_job_can_be_cancelled_and_a_finished_one_cannot,
    an_idempotency_key_stores_once,
);

fn a_calibration_comes_back_to_the_bit(database: &Database) {
    let service = Service::without_workers(database);
    let awkward = json!([0.0, 0.1 + 0.2, 1e-300, -5e-324, 0.123_456_789_012_345_67]);
    let sent = json!({"subject": "Zoë '; DROP TABLE jobs; --", "ear": "left", "sample_rate_hz": 48828.125,
        "fits": [{"name": "first", "loudspeakers": [{"inner_mic": awkward}]}]});
    let reply = service.post("/v1/calibrations", &sent);
    let summary = reply.expect(201);
    assert_eq!(summary["subject"], sent["subject"]);
    assert!(
        summary["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == "no_ear_drum_path")
    );
    assert_eq!(service.get(reply.header("location")).expect(200), summary);
    assert_eq!(service.get(&format!("{}/responses", reply.header("location"))).expect(200), sent);
}

fn a_job_goes_from_queued_to_a_verified_result(database: &Database) {
    let service = Service::without_workers(database);
    let request = with(&quick_job(&service.upload(&calibration("S-1"))), "/simulation/duration_s", json!(1));
    let reply = service.post("/v1/jobs", &request);
    let queued = reply.expect(202);
    assert_eq!((&queued["status"], &queued["attempts"]), (&json!("queued"), &json!(0)));
    assert_eq!(service.get(reply.header("location")).expect(200), queued);
    let path = format!("{}/result", reply.header("location"));
    service.get(&path).problem(409, "job_not_finished");

    let _worker = Process::worker(database, &[]);
    let result = service.result(&id(&queued));
    let (job, fit) = (service.job(&id(&queued)), &result["fits"][0]);
    assert_eq!((&job["progress"], &job["attempts"], &job["error"]), (&json!(1.0), &json!(1), &Value::Null));
    assert!(job["created_at"].as_str() <= job["started_at"].as_str());
    assert!(job["started_at"].as_str() <= job["finished_at"].as_str());
    assert_eq!(job["headline"]["attenuation_db"], fit["attenuation_db"]);
    assert!(result["verified"] == true && fit["attenuation_db"].as_f64().unwrap() > 1.0);
    assert_eq!(fit["simulated_psd"]["anc_on_db"].as_array().unwrap().len(), 129);
    assert_eq!(service.run(&request)["controller"], result["controller"]);

    let plain = service.get(&path);
    let packed = Reply::read(service.with("Accept-Encoding", "gzip").begin("GET", &path, &[], 0));
    let mut unpacked = Vec::new();
    flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
    assert_eq!(packed.header("content-encoding"), "gzip");
    assert!(unpacked == plain.body && packed.body.len() < plain.body.len());
    assert_eq!(service.with("If-None-Match", plain.header("etag")).get(&path).status, 304);
}

fn one_call_takes_calibration_and_job(database: &Database) {
    let service = Service::start(database);
    let request = with(&quick_job(""), "/calibration_id", Value::Null);
    let job = service.submit(&with(&request, "/calibration", calibration("S-1")));
    let stored = id(&service.list("/v1/calibrations?subject=S-1")[0]);
    assert_eq!(service.job(&job)["calibration_ids"], json!([stored]));
    assert_eq!(service.result(&job)["controller"], service.run(&quick_job(&stored))["controller"]);
}

fn lists_page_and_filter(database: &Database) {
    let service = Service::without_workers(database);
    let ears = ["A & B", "C", "A & B"].map(|subject| service.upload(&calibration(subject)));
    let mut jobs: Vec<_> = (0..7).map(|index| service.submit(&quick_job(&ears[index % 3]))).collect();
    jobs.push(service.submit(&json!({"calibration_ids": ears})));
    service.cancel(&jobs[3]).expect(200);

    let all_pages = |path: &str| {
        let (mut found, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = service.get(&format!("{path}&limit=2{cursor}")).expect(200);
            assert!(page["items"].as_array().unwrap().len() <= 2);
            found.extend(page["items"].as_array().unwrap().iter().map(id));
            let Some(next) = page["next_cursor"].as_str() else { return found };
            cursor = format!("&cursor={next}");
        }
    };
    for (query, expected) in [
        (String::new(), &[7, 6, 5, 4, 3, 2, 1, 0][..]),
        ("subject=A+%26+B".into(), &[7, 6, 5, 3, 2, 0]),
        ("subject=A+%26+B&status=queued".into(), &[7, 6, 5, 2, 0]),
        ("subject=%25".into(), &[]),
        ("status=cancelled".into(), &[3]),
        (format!("calibration_id={}", ears[1]), &[7, 4, 1]),
        (format!("calibration_id={}&subject=C", ears[0]), &[7]),
        (format!("ids={},{}&ids={}", jobs[1], jobs[6], jobs[2]), &[6, 2, 1]),
        (format!("ids={},{}&subject=C", jobs[1], jobs[6]), &[1]),
    ] {
        let expected: Vec<_> = expected.iter().map(|index| jobs[*index].clone()).collect();
        assert_eq!(all_pages(&format!("/v1/jobs?{query}")), expected, "{query}");
    }
    assert_eq!(all_pages("/v1/calibrations?"), [&*ears[2], &ears[1], &ears[0]]);
    assert_eq!(all_pages("/v1/calibrations?subject=A+%26+B"), [&*ears[2], &ears[0]]);
    assert_eq!(all_pages(&format!("/v1/calibrations?ids={}", ears[1])), [&*ears[1]]);
}

fn polls_wait_for_news(database: &Database) {
    let service = Service::without_workers(database);
    let job = service.submit(&quick_job(&service.upload(&calibration("S-1"))));
    let path = format!("/v1/jobs/{job}");
    let knowing = service.with("If-None-Match", service.get(&path).header("etag"));
    assert_eq!(knowing.get(&path).status, 304);

    let asked = std::time::Instant::now();
    let unchanged = knowing.with("Prefer", "wait=1").get(&path);
    assert_eq!((unchanged.status, unchanged.header("preference-applied")), (304, "wait=1"));
    assert!(asked.elapsed().as_secs_f64() >= 0.99);

    let waiting = |client: &Client, path: &str| client.with("Prefer", "wait=60").begin("GET", path, &[], 0);
    let (news, end) = (waiting(&knowing, &path), waiting(&service, &path));
    let (list, result) =
        (waiting(&service, &format!("/v1/jobs?ids={job}")), waiting(&service, &(path + "/result")));
    let _worker = Process::worker(database, &[]);
    assert_ne!(Reply::read(news).expect(200)["status"], "queued");
    assert_eq!(Reply::read(end).expect(200)["status"], "succeeded");
    assert_eq!(Reply::read(list).expect(200)["items"][0]["status"], "succeeded");
    assert_eq!(Reply::read(result).expect(200)["verified"], true);
}

fn a_queued_job_can_be_cancelled_and_a_finished_one_cannot(database: &Database) {
    let service = Service::without_workers(database);
    let request = quick_job(&service.upload(&calibration("S-1")));
    let (first, second) = (service.submit(&request), service.submit(&request));
    let cancelled = service.cancel(&first).expect(200);
    assert_eq!(cancelled["status"], "cancelled");

    let _worker = Process::worker(database, &[]);
    service.result(&second);
    assert_eq!(service.cancel(&first).expect(200), cancelled);
    service.get(&format!("/v1/jobs/{first}/result")).problem(409, "job_cancelled");
    service.cancel(&second).problem(409, "job_ended");
    assert_eq!(service.job(&second)["status"], "succeeded");
}

fn an_idempotency_key_stores_once(database: &Database) {
    let service = Service::without_workers(database);
    let job = json!({"calibration": calibration("S-1")});
    let other_job = with(&job, "/design/taps", json!(9));
    let keyed = service.with("Idempotency-Key", "visit 1");
    for (path, status, body, other) in
        [("/v1/calibrations", 201, calibration("S-1"), calibration("S-2")), ("/v1/jobs", 202, job, other_job)]
    {
        let first = keyed.post(path, &body);
        let again = keyed.send("POST", path, format!("{body:#}").replace("16000", "1.6e4").as_bytes());
        assert_eq!(first.expect(status), again.expect(status));
        assert_eq!([first.header("idempotent-replayed"), again.header("idempotent-replayed")], ["", "true"]);
        keyed.post(path, &other).problem(422, "idempotency_key_reused");
    }
    assert_eq!((database.count("calibrations"), database.count("jobs")), (2, 1));
}

#[test]
fn a_null_field_makes_the_same_request_as_none() {
    let database = Database::sqlite();
    let service = Service::start(&database);
    let job = quick_job(&service.upload(&calibration("S-1")));
    let delayed = with(&job, "/design/extra_delay_samples", json!(1));
    let keyed = service.with("Idempotency-Key", "once");
    let first = keyed.submit(&delayed);
    let with_nulls = with(&with(&delayed, "/controller", json!(null)), "/design/fits", json!(null));
    assert_eq!(keyed.submit(&with_nulls), first);
    keyed.post("/v1/jobs", &job).problem(422, "idempotency_key_reused");

    service.result(&first);
    let evaluation = with(&job, "/controller_job_id", json!(first));
    let result = service.run(&with(&evaluation, "/design/extra_delay_samples", json!(null)));
    assert_eq!(result["design"]["extra_delay_samples"].as_f64(), Some(1.0));
}
