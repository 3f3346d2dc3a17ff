//! Keys, tenants, erasure, and what stays out of logs.

use serde_json::json;

use crate::support::*;

on_both_databases!(
    keys_are_made_listed_and_revoked,
    a_tenant_never_sees_anothers_data,
    without_a_key_the_service_is_for_this_machine_only,
    erasure_takes_everything_that_holds_the_data,
    subjects_and_keys_stay_out_of_logs_and_metrics,
    a_subject_is_found_however_it_is_spelled,
);

/// Every route under /v1 that the service describes, so that a new one cannot be forgotten here.
fn routes(service: &Service) -> Vec<(String, String)> {
    let description = service.get("/openapi.json").expect(200);
    let paths = description["paths"].as_object().unwrap().iter().filter(|(path, _)| path.starts_with("/v1/"));
    let routes = paths.flat_map(|(path, item)| {
        item.as_object().unwrap().keys().map(move |method| (method.to_uppercase(), path.clone()))
    });
    routes.collect()
}

fn wait_for_status(client: &Client, status: u16) {
    eventually("the news about a key", || (client.get("/v1/jobs").status == status).then_some(()));
}

fn keys_are_made_listed_and_revoked(database: &Database) {
    let service = Service::without_workers(database);
    let earlier = service.upload(&calibration("S-1"));
    let key = database.key("local");
    let reader = database.keys(&["create", "--tenant", "local", "--read-only"]);
    assert_eq!(reader.lines().count(), 1);
    let (owner, reader) = (service.with_key(&key), service.with_key(reader.trim()));
    wait_for_status(&service, 401);
    assert_eq!(id(&reader.list("/v1/calibrations")[0]), earlier);

    for (method, path) in routes(&service) {
        let path = path.replace(['{', '}'], "");
        let refused = service.send(&method, &path, &[]);
        refused.problem(401, "key_required");
        assert_eq!(refused.header("www-authenticate"), "Bearer");
        service.with_key(&format!("{key}0")).send(&method, &path, &[]).problem(401, "invalid_key");
        if method != "GET" {
            reader.send(&method, &path, &[]).problem(403, "read_only_key");
        }
    }
    owner.submit(&quick_job(&earlier));

    let [_, key_id, secret] = key.split('_').collect::<Vec<_>>()[..] else { panic!("not a key: {key}") };
    let listed = database.keys(&["list"]);
    assert!(listed.contains(key_id) && listed.contains("read-only") && !listed.contains(secret));
    assert_eq!(database.count(&format!("api_keys WHERE id = '{key_id}' AND length(sha256) = 32")), 1);
    database.keys(&["revoke", key_id]);
    wait_for_status(&owner, 401);
    reader.get("/v1/jobs").expect(200);
    assert!(!Process::start(database, &["keys", "revoke", "000000000000"]).wait().success());

    // Revoking the last key must not open the service to everybody.
    database.keys(&["revoke", &listed.lines().last().unwrap()[..12]]);
    Service::without_workers(database).get("/v1/jobs").problem(401, "key_required");
}

fn a_tenant_never_sees_anothers_data(database: &Database) {
    let keys = ["north", "south"].map(|tenant| database.key(tenant));
    let service = Service::start(database);
    let [north, south] = keys.map(|key| service.with_key(&key));
    let ear = north.with("Idempotency-Key", "1").upload(&calibration("S-1"));
    let job = north.submit(&quick_job(&ear));
    north.result(&job);

    for (method, path) in routes(&service).into_iter().filter(|(_, path)| path.contains('{')) {
        let steps = path.split('/').map(|step| match step {
            "{id}" if path.starts_with("/v1/jobs") => &job,
            "{id}" => &ear,
            "{subject}" => "S-1",
            _ if step.starts_with('{') => "0",
            _ => step,
        });
        let query = if path.ends_with("/export") { "?format=csv" } else { "" };
        south.send(&method, &(steps.collect::<Vec<_>>().join("/") + query), &[]).problem(404, "not_found");
    }
    for list in [
        "calibrations",
        "jobs",
        "jobs?subject=S-1",
        &format!("jobs?ids={job}"),
        &format!("jobs?calibration_id={ear}"),
    ] {
        assert_eq!(
            (north.list(&format!("/v1/{list}")).len(), south.list(&format!("/v1/{list}")).len()),
            (1, 0)
        );
    }
    let own = south.with("Idempotency-Key", "1").upload(&calibration("S-1"));
    assert_ne!(own, ear);
    south.post("/v1/jobs", &quick_job(&ear)).fault("/calibration_id");
    south.post("/v1/jobs", &json!({"calibration_ids": [own, ear]})).fault("/calibration_ids/1");
    south
        .post("/v1/jobs", &json!({"calibration_id": own, "controller_job_id": job}))
        .fault("/controller_job_id");
    assert_eq!(south.delete("/v1/subjects/S-1").expect(200), json!({"calibrations": 1, "jobs": 0}));
    north.result(&job);
}

fn without_a_key_the_service_is_for_this_machine_only(database: &Database) {
    let mut exposed = Process::start(database, &["serve", "--listen", "0.0.0.0:0"]);
    assert!(!exposed.wait().success() && exposed.stderr().contains("quietzone keys create"));

    let service = Service::start_with(database, &["--workers=0", "--cors-origin=https://Dashboard.example/"]);
    for host in ["clinic.example", "127.0.0.1.example", "localhost.example:8080"] {
        service.with("Host", host).get("/v1/jobs").problem(403, "foreign_host");
    }
    for origin in ["https://other.example", "null", "http://127.0.0.1:1"] {
        service
            .with("Origin", origin)
            .post("/v1/calibrations", &calibration("S-1"))
            .problem(403, "foreign_origin");
    }
    service.with("Host", "localhost:8080").get("/v1/jobs").expect(200);
    service.with("Host", "[::1]:8080").get("/v1/jobs").expect(200);
    service.with("Origin", &service.url).get("/v1/jobs").expect(200);
    service.with("Origin", "https://dashboard.example").get("/v1/jobs").expect(200);

    let keyed = service.with_key(&database.key("clinic"));
    wait_for_status(&keyed.with("Host", "clinic.example"), 200);
    for (origin, allowed) in
        [("https://dashboard.example", "https://dashboard.example"), ("https://other.example", "")]
    {
        let asking = service.with("Origin", origin).with("Access-Control-Request-Method", "POST");
        assert_eq!(asking.send("OPTIONS", "/v1/jobs", &[]).header("access-control-allow-origin"), allowed);
        assert_eq!(
            keyed.with("Origin", origin).get("/v1/jobs").header("access-control-allow-origin"),
            allowed
        );
    }
}

fn erasure_takes_everything_that_holds_the_data(database: &Database) {
    let service = Service::start(database);
    let ears = ["Erika/Ω 1", "Erika/Ω 1", "other"].map(|subject| service.upload(&calibration(subject)));
    let own = ears.each_ref().map(|ear| service.submit(&quick_job(ear)));
    let on_other = |field: &str, value| with(&quick_job(&ears[2]), field, value);
    service.result(&own[0]);
    let evaluation = service.submit(&on_other("/controller_job_id", json!(own[0])));
    service.run(&with(&on_other("/calibration_ids", json!(ears[1..])), "/calibration_id", json!(null)));

    let path = format!("/v1/calibrations/{}", ears[0]);
    assert_eq!(service.delete(&path).expect(200), json!({"calibrations": 1, "jobs": 2}));
    for gone in
        [service.delete(&path), service.get(&path), service.get(&format!("/v1/jobs/{evaluation}/result"))]
    {
        gone.problem(404, "not_found");
    }
    assert_eq!(
        service.delete("/v1/subjects/Erika%2F%CE%A9%201").expect(200),
        json!({"calibrations": 1, "jobs": 2})
    );
    service.result(&own[2]);
    for table in [
        "calibrations",
        "calibration_contents",
        "jobs",
        "job_requests",
        "job_results",
        "job_sources",
        "job_subjects",
    ] {
        assert_eq!(database.count(table), 1, "{table}");
    }
    if database.is_sqlite() {
        let files =
            ["test.db", "test.db-wal"].map(|name| std::fs::read(database.folder().join(name)).unwrap());
        let bytes = files.concat();
        let holds = |name: &[u8; 5]| bytes.windows(5).any(|found| found == name);
        assert!(holds(b"other") && !holds(b"Erika"));
    }
}

fn subjects_and_keys_stay_out_of_logs_and_metrics(database: &Database) {
    let key = database.key("clinic");
    let service = Service::start_with(database, &["--workers=1", "--log-level=trace"]);
    let client = service.with_key(&key).with("Idempotency-Key", "Erika's visit");
    client.run(&quick_job(&client.upload(&calibration("Erika"))));
    client.get("/v1/jobs?subject=Erika").expect(200);
    client.get("/v1/Erika").problem(404, "not_found");
    Reply::read(client.begin("Erika", "/v1/jobs", &[], 0)).problem(405, "method_not_allowed");
    client.post("/v1/jobs", &json!({"Erika": "Erika"})).fault("/Erika");
    service.with_key("Erika").get("/v1/jobs").problem(401, "invalid_key");
    client.delete("/v1/subjects/Erika").expect(200);
    for text in [service.process.stderr(), service.get("/metrics").text()] {
        assert!(text.contains("/v1/subjects/{subject}"));
        assert!(!text.contains("Erika") && !text.contains(&key[16..]), "{text}");
    }
}

fn a_subject_is_found_however_it_is_spelled(database: &Database) {
    let service = Service::without_workers(database);
    let inline = |subject: &str| with(&endless_job(), "/calibration/subject", json!(subject));
    let ear = service.upload(&calibration(" Mu\u{308}ller\t"));
    service.submit(&inline("Müller "));
    assert_eq!(service.get(&format!("/v1/calibrations/{ear}/responses")).expect(200)["subject"], "Müller");
    for spelling in ["M%C3%BCller", "%20Mu%CC%88ller"] {
        let found = ["calibrations", "jobs"]
            .map(|list| service.list(&format!("/v1/{list}?subject={spelling}")).len());
        assert_eq!(found, [2, 1]);
    }
    // One that was stored as it was sent.
    let earlier = service.upload(&calibration("earlier"));
    database.sql("UPDATE calibrations SET subject = 'Müller ' WHERE subject = 'earlier'");
    assert_eq!(
        service.delete("/v1/subjects/M%C3%BCller%20").expect(200),
        json!({"calibrations": 3, "jobs": 1})
    );
    service.get(&format!("/v1/calibrations/{earlier}")).problem(404, "not_found");
    for dots in [".", " .. "] {
        service.post("/v1/calibrations", &calibration(dots)).fault("/subject");
        service.post("/v1/jobs", &inline(dots)).fault("/calibration/subject");
    }
}

#[test]
fn only_creating_a_key_makes_a_database_and_it_says_so() {
    let database = Database::sqlite();
    let run = |arguments: &[&str]| {
        let mut process = Process::start(&database, arguments);
        (process.wait().success(), process.stderr())
    };
    for arguments in [&["keys", "list"][..], &["keys", "revoke", "000000000000"]] {
        let (succeeded, said) = run(arguments);
        assert!(!succeeded && said.contains("no database at") && said.contains("test.db"), "{said}");
        assert!(!database.folder().join("test.db").exists());
    }
    for is_new in [true, false] {
        let (succeeded, said) = run(&["keys", "create", "--tenant", "clinic"]);
        assert!(succeeded);
        assert_eq!(said.contains("new database at") && said.contains("test.db"), is_new, "{said}");
    }
}
