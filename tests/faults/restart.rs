//! Postgres goes away and comes back. This needs a cluster that no other test uses.

use std::fs::Permissions;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::assert_all_ended_once;
use super::load::Load;
use crate::support::*;

#[test]
fn postgres_restarts_under_load() {
    let Some(programs) = Database::postgres_programs() else { return };
    let folder = tempfile::tempdir().unwrap();
    std::fs::set_permissions(folder.path(), Permissions::from_mode(0o777)).unwrap();
    let run = |program: &str, arguments: &[&str]| {
        // Postgres refuses to run as root.
        let is_root = rustix::process::geteuid().is_root();
        let mut command = Command::new(if is_root { "runuser" } else { "env" });
        command.args(if is_root { &["-u", "postgres", "--"][..] } else { &[] }).arg(programs.join(program));
        command.args(["-D", "data"]).args(arguments).current_dir(folder.path()).output().unwrap()
    };
    let must = |program: &str, arguments: &[&str]| {
        let output = run(program, arguments);
        assert!(output.status.success(), "{output:?}");
    };
    // Below the ports that the system hands out, so that nothing takes it while Postgres is down.
    let mut ports = (20_000 + std::process::id() as u16 % 10_000)..32_000;
    let port = ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap();
    let options = format!("-h 127.0.0.1 -p {port} -c unix_socket_directories=");
    let start = || must("pg_ctl", &["start", "-w", "-l", "log", "-o", &options]);
    must("initdb", &["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale", "C", "--no-sync"]);
    let _stop = OnDrop(|| drop(run("pg_ctl", &["stop", "-m", "immediate"])));
    start();

    let database = Database::at(format!("postgres://postgres@127.0.0.1:{port}/postgres"));
    let service = Service::start_with(&database, &["--workers=2", "--lease-s=5"]);
    service.process.wait_for_log("worker started", 2);
    let accepted = Load::during(&service, |load| {
        // A crash, then an orderly shutdown.
        for mode in ["immediate", "fast"] {
            load.wait_for_more_jobs();
            must("pg_ctl", &["stop", "-m", mode]);
            let unready = service.get("/readyz");
            unready.problem(503, "unavailable");
            assert_eq!(unready.header("retry-after"), "1");
            service.get("/healthz").expect(200);
            start();
        }
        load.wait_for_more_jobs();
    });
    assert_all_ended_once(&database, &accepted);
    service.get("/readyz").expect(200);
    assert!(service.process.logs("worker died").is_empty());
}
