//! Bad requests get a problem that names the field and the rule, and leave nothing behind.

use std::io::Write;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::support::*;

on_both_databases!(
    bad_calibrations_are_refused,
    bad_jobs_are_refused,
    bad_queries_and_routes_are_refused,
    sizes_that_labs_bring_are_accepted,
    limits_give_quick_refusals,
);

fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn bad_calibrations_are_refused(database: &Database) {
    let service = Service::without_workers(database);
    let good = with(&calibration("S-1"), "/fits", json!([fit(1.0), fit(1.1)]));
    for (pointer, value, rule) in [
        ("/subject", Value::Null, "required"),
        ("/subject", json!("a\0b"), "NUL"),
        ("/subject", json!("x".repeat(201)), "200"),
        ("/sample_rate_hz", json!(44.1), "8000"),
        ("/samplerate_hz", json!(44100), "\"sample_rate_hz\""),
        ("/fits", json!([]), "1 to 256"),
        ("/fits/0/name", json!("\0"), "NUL"),
        ("/fits/0/loudspeakers/0/inner_mic", json!([]), "1 to 262144"),
        ("/fits/0/loudspeakers/0/inner_mic", json!(vec![1; 262_145]), "1 to 262144"),
        ("/fits/0/loudspeakers/0/ear_drum", json!([0, 1]), "same length"),
        ("/fits/0/loudspeakers/1/inner_mic", json!(vec![0; 32]), "silent"),
        ("/fits/0/loudspeakers/1/inner_mic/3", json!("0.5"), "finite number"),
        ("/fits/0/loudspeakers/1/inner_mic/3", Value::Null, "finite number"),
        ("/fits/1/loudspeakers", json!([fit(1.0)["loudspeakers"][0]]), "2 loudspeakers"),
    ] {
        let bad = with(&good, pointer, value);
        let alone = service.post("/v1/calibrations", &bad).fault(pointer);
        let inline =
            service.post("/v1/jobs", &json!({"calibration": bad})).fault(&format!("/calibration{pointer}"));
        assert!(alone.contains(rule) && alone == inline, "{pointer}: {alone}, {inline}");
    }
    assert_eq!((database.count("calibrations"), database.count("jobs")), (0, 0));
}

fn bad_jobs_are_refused(database: &Database) {
    let service = Service::without_workers(database);
    let good = json!({"calibration": calibration("S-1")});
    for (pointer, value, below, rule) in [
        ("/design/rho", json!(1), "", "below 1"),
        ("/design/varrho", json!(0.8), "", "above rho"),
        ("/design/taps", json!(1e9), "", "whole number"),
        ("/design/taps", json!(0), "", "whole number"),
        ("/design/tap", json!(64), "", "\"taps\""),
        ("/design/dft_length", json!(1_u64 << 40), "", "whole number"),
        ("/design/weight_db", json!([[500, 0], [80, 0]]), "/1/0", "rising order"),
        ("/design/max_amplification_db", json!(0), "", "above 0"),
        ("/design/loudspeakers", json!([2]), "/0", "0 to 1"),
        ("/design/fits", json!([1]), "/0", "0 to 0"),
        ("/design/objective", json!("best"), "", "residual_power"),
        ("/simulation/duration_s", json!(-1), "", "must be 0"),
        ("/leave_one_fit_out", json!(true), "", "two fits"),
        ("/controller_job_id", json!(Uuid::nil()), "", "succeeded"),
    ] {
        let found =
            service.post("/v1/jobs", &with(&good, pointer, value)).fault(&format!("{pointer}{below}"));
        assert!(found.contains(rule), "{pointer}: {found}");
    }
    service.post("/v1/jobs", &json!({})).fault("/calibration_id");
    service.post("/v1/jobs", &json!([])).fault("");
    service.post("/v1/jobs", &json!("text")).fault("");
    service.post("/v1/jobs", &with(&good, "/calibration_id", json!(Uuid::nil()))).fault("/calibration");

    let several = json!({"calibration_id": Uuid::nil(), "design": {"rho": 2, "taps": -1}, "simulate": {}});
    let problem = service.post("/v1/jobs", &several).problem(422, "invalid");
    let found =
        problem["errors"].as_array().unwrap().iter().map(|fault| json!([fault["pointer"], fault["value"]]));
    let expected = json!([
        ["/calibration_id", Uuid::nil()],
        ["/simulate", {}],
        ["/design/taps", -1],
        ["/design/rho", 2]
    ]);
    assert_eq!(found.collect::<Value>(), expected);
    assert_eq!((database.count("calibrations"), database.count("jobs")), (0, 0));
}

fn bad_queries_and_routes_are_refused(database: &Database) {
    let service = Service::without_workers(database);
    for (query, pointer) in [
        ("status=done", "/status"),
        ("limit=0", "/limit"),
        ("limit=1&limit=2", "/limit"),
        ("cursor=x", "/cursor"),
        ("ids=1", "/ids/0"),
        ("subject=a%00b", "/subject"),
        ("subjct=a", "/subjct"),
    ] {
        service.get(&format!("/v1/jobs?{query}")).fault(pointer);
    }
    service.delete("/v1/subjects/a%00b").fault("/subject");
    service.delete("/v1/subjects/%FF").problem(400, "malformed");
    for path in ["/v1/jobs/7", "/v1/nothing", "/nothing", &format!("/v1/jobs/{}/result", Uuid::nil())] {
        service.get(path).problem(404, "not_found");
    }
    let wrong_method = service.delete("/v1/jobs");
    wrong_method.problem(405, "method_not_allowed");
    assert!(wrong_method.header("allow").contains("POST"));
    service.with("Content-Encoding", "br").post("/v1/jobs", &json!({})).problem(415, "unsupported_encoding");
    service.with("Content-Encoding", "gzip").post("/v1/jobs", &json!({})).problem(400, "malformed");
}

fn sizes_that_labs_bring_are_accepted(database: &Database) {
    let service = Service::without_workers(database);
    let mut long = vec![0; 262_144];
    long[5] = 1;
    for rate in [8_000, 768_000] {
        let loudspeaker = json!({"inner_mic": long, "ear_drum": long});
        let ear = json!({"subject": "S-1", "sample_rate_hz": rate, "fits": [{"loudspeakers": [loudspeaker, loudspeaker]}]});
        service.submit(&json!({"calibration": ear, "design": {"taps": 1024, "dft_length": 65_536}}));
    }
}

fn limits_give_quick_refusals(database: &Database) {
    let limits = [
        "--workers=0",
        "--max-body-mb=1",
        "--max-queued-jobs=2",
        "--max-job-memory-mb=200",
        "--time-limit-s=20",
    ];
    let service = Service::start_with(database, &limits);
    let [first, second] = ["first", "second"].map(|tenant| service.with_key(&database.key(tenant)));

    let padded = |size: usize| format!("{}{}", calibration("S-1"), " ".repeat(size)).into_bytes();
    let zipping = first.with("Content-Encoding", "gzip");
    first.send("POST", "/v1/calibrations", &padded(1_000_000)).problem(413, "too_large");
    zipping.send("POST", "/v1/calibrations", &gzip(&padded(1_000_000))).problem(413, "too_large");
    Reply::read(first.begin("POST", "/v1/jobs", b"{", 1 << 40)).problem(413, "too_large");
    let job = quick_job(&id(&zipping.send("POST", "/v1/calibrations", &gzip(&padded(990_000))).expect(201)));

    for (request, option) in [
        (with(&job, "/design", json!({"taps": 4096})), "--max-job-memory-mb"),
        (endless_job(), "--time-limit-s"),
    ] {
        let problem = first.post("/v1/jobs", &request).problem(422, "job_too_large");
        assert!(problem["errors"].to_string().contains(option), "{problem}");
    }

    let keyed = first.with("Idempotency-Key", "1");
    let queued = [keyed.submit(&job), first.submit(&job)];
    let full = first.post("/v1/jobs", &job);
    full.problem(429, "queue_full");
    assert!(full.header("retry-after").parse::<u32>().unwrap() > 0);
    assert_eq!(keyed.submit(&job), queued[0]);
    second.submit(&json!({"calibration": calibration("S-2")}));
    first.cancel(&queued[1]).expect(200);
    first.submit(&job);
}

#[test]
fn uploads_together_stay_within_memory() {
    let database = Database::sqlite();
    let service = Service::start_with(&database, &["--workers=0", "--max-body-mb=2"]);
    let large = format!("{}{}", calibration("S-1"), " ".repeat(1_500_000)).into_bytes();
    let upload = || service.send("POST", "/v1/calibrations", &large);
    let mut stalled = Vec::new();
    let refused = eventually("the memory for bodies to run out", || {
        stalled.push(service.begin("POST", "/v1/calibrations", &large, 2_000_000));
        Some(upload()).filter(|reply| reply.status != 201)
    });
    refused.problem(429, "busy");
    assert!(stalled.len() >= 8);
    service.upload(&calibration("a small one"));
    drop(stalled);
    eventually("the memory to be free again", || (upload().status == 201).then_some(()));
}

#[test]
fn json_is_read_as_people_save_it() {
    let database = Database::sqlite();
    let service = Service::without_workers(&database);
    let clean = service.upload(&calibration("Zoë 𝄞"));
    let responses = |id: &str| service.get(&format!("/v1/calibrations/{id}/responses")).body;
    let text = format!("{:#}\n", calibration("Zoë 𝄞")).replace('\n', "\r\n");
    for text in [format!("\u{FEFF}{text}"), text] {
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        for body in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(
                responses(&id(&service.send("POST", "/v1/calibrations", &body).expect(201))),
                responses(&clean)
            );
        }
    }
}

#[test]
fn json_that_cannot_be_meant_is_refused_with_its_place() {
    let database = Database::sqlite();
    let service = Service::without_workers(&database);
    let pointer = "/fits/0/loudspeakers/1/ear_drum/7";
    let template = with(&calibration("S-1"), pointer, json!("HERE")).to_string();
    let send = |body: &[u8]| service.send("POST", "/v1/calibrations", body);
    for number in ["NaN", "nan", "Infinity", "-Infinity", "-Inf", "1e999"] {
        assert!(send(template.replace("\"HERE\"", number).as_bytes()).fault(pointer).contains("finite"));
    }
    assert!(send(br#"{"subject": "a", "subject": "b"}"#).fault("/subject").contains("twice"));
    let cut = template.split("\"HERE\"").next().unwrap();
    for (body, cause) in [
        (&b""[..], "empty"),
        (cut.as_bytes(), pointer),
        (b"{\n\"subject\": \"Zo\xEB\"}", "line 2"),
        (&gzip(b"{}"), "Content-Encoding"),
        (&[b'['; 100_000], "recursion"),
    ] {
        let problem = send(body).problem(400, "malformed");
        assert!(problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_eq!(database.count("calibrations"), 0);
}
