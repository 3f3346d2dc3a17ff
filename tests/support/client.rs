//! An HTTP client whose failures are test failures.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;
use ureq::Agent;
use ureq::http::{HeaderMap, Request};

use super::{PATIENCE, eventually, id};

#[derive(Clone)]
pub struct Client {
    /// `http://127.0.0.1:PORT`
    pub url: String,
    headers: Vec<(String, String)>,
    agent: Agent,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Client {
    pub fn new(url: &str) -> Self {
        let settings = Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let agent = settings.max_idle_connections(0).timeout_global(Some(PATIENCE)).build().into();
        Self { url: url.to_owned(), headers: Vec::new(), agent }
    }

    /// A client that also sends this header.
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    pub fn with_key(&self, key: &str) -> Self {
        self.with("Authorization", &format!("Bearer {key}"))
    }

    pub fn try_send(&self, method: &str, path: &str, body: &[u8]) -> Result<Reply, ureq::Error> {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let response = match (method, body) {
            ("POST", _) | (_, [_, ..]) => self.agent.run(request.body(body)?),
            _ => self.agent.run(request.body(())?),
        };
        let (head, mut body) = response?.into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, body })
    }

    #[track_caller]
    pub fn send(&self, method: &str, path: &str, body: &[u8]) -> Reply {
        self.try_send(method, path, body).unwrap()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[])
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.with("Content-Type", "application/json").send("POST", path, body.to_string().as_bytes())
    }

    #[track_caller]
    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, &[])
    }

    /// A connection on which the start of a request has been sent, for what a well-behaved client cannot do.
    pub fn begin(&self, method: &str, path: &str, body: &[u8], declared_length: usize) -> TcpStream {
        let host = self.url.trim_start_matches("http://");
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!(
            "{method} {path} HTTP/1.0\r\nHost: {host}\r\nContent-Length: {declared_length}\r\n{headers}\r\n"
        );
        let mut connection = TcpStream::connect(host).unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        connection.write_all(&[head.as_bytes(), body].concat()).unwrap();
        connection
    }

    /// Stores a calibration and gives its id.
    #[track_caller]
    pub fn upload(&self, calibration: &Value) -> String {
        id(&self.post("/v1/calibrations", calibration).expect(201))
    }

    /// Submits a job and gives its id.
    #[track_caller]
    pub fn submit(&self, job: &Value) -> String {
        id(&self.post("/v1/jobs", job).expect(202))
    }

    #[track_caller]
    pub fn job(&self, id: &str) -> Value {
        self.get(&format!("/v1/jobs/{id}")).expect(200)
    }

    #[track_caller]
    pub fn cancel(&self, id: &str) -> Reply {
        self.send("POST", &format!("/v1/jobs/{id}/cancel"), &[])
    }

    /// The items of a list's first page.
    #[track_caller]
    pub fn list(&self, path: &str) -> Vec<Value> {
        self.get(path).expect(200)["items"].as_array().unwrap().clone()
    }

    /// Waits until the job has this status, and fails if it ends with another.
    #[track_caller]
    pub fn wait_until(&self, id: &str, status: &str) -> Value {
        eventually(&format!("the job to be {status}"), || {
            let job = self.job(id);
            assert!(job["status"] == status || job["finished_at"].is_null(), "expected {status}: {job}");
            (job["status"] == status).then_some(job)
        })
    }

    /// Waits until the job has succeeded, and gives its result.
    #[track_caller]
    pub fn result(&self, id: &str) -> Value {
        self.wait_until(id, "succeeded");
        self.get(&format!("/v1/jobs/{id}/result")).expect(200)
    }

    /// Submits a job and gives its result.
    #[track_caller]
    pub fn run(&self, job: &Value) -> Value {
        self.result(&self.submit(job))
    }
}

impl Reply {
    /// The answer to [`Client::begin`], byte for byte.
    pub fn read(mut connection: TcpStream) -> Self {
        let mut all = Vec::new();
        connection.read_to_end(&mut all).unwrap();
        let end = all.windows(4).position(|bytes| bytes == b"\r\n\r\n").expect("an answer");
        let head = str::from_utf8(&all[..end]).unwrap();
        let headers = head.lines().filter_map(|line| line.split_once(": "));
        let headers = headers.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        Self { status: head[9..12].parse().unwrap(), headers, body: all[end + 4..].to_vec() }
    }

    /// Empty if there is no such header.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// The JSON of an answer that must have this status.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{:.2000}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The problem that this answer must be.
    #[track_caller]
    pub fn problem(&self, status: u16, code: &str) -> Value {
        let problem = self.expect(status);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!((&problem["code"], &problem["status"]), (&code.into(), &status.into()), "{problem}");
        problem
    }

    /// The rule that an invalid request broke at `pointer`.
    #[track_caller]
    pub fn fault(&self, pointer: &str) -> String {
        let problem = self.problem(422, "invalid");
        let fault =
            problem["errors"].as_array().into_iter().flatten().find(|fault| fault["pointer"] == pointer);
        let Some(fault) = fault else { panic!("no fault at {pointer} in {problem}") };
        fault["rule"].as_str().unwrap().to_owned()
    }
}
