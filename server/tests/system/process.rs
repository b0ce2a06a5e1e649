//! The real binary, as a child process.

use std::{
    io::{BufRead, BufReader},
    process::{Child, ChildStdout, Command, Stdio},
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    response::Response,
};
use orgtree_testkit::{Database, Person, TOKEN};

/// The status of a request that got no answer.
pub const CUT_OFF: u16 = 599;

pub fn orgtree(database: &Database) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orgtree"));
    configure(&mut command, &database.url);
    command
}

pub fn configure<'a>(command: &'a mut Command, url: &str) -> &'a mut Command {
    command
        .env_clear()
        .env("ORGTREE_DATABASE", url)
        .env("ORGTREE_LISTEN", "127.0.0.1:0")
        .env("ORGTREE_LOG_LEVEL", "warn")
}

/// With the boss as its first operator, unless it has one.
pub fn unattended(command: &mut Command) -> &mut Command {
    command.env("ORGTREE_ADMIN_EMAIL", "boss@example.com").env("ORGTREE_ADMIN_TOKEN", TOKEN)
}

/// What a subcommand printed, as `Ok` if it succeeded.
pub fn run(database: &Database, arguments: &[&str]) -> Result<String, String> {
    printed(orgtree(database).args(arguments))
}

pub fn printed(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    if output.status.success() { Ok(printed) } else { Err(printed) }
}

#[track_caller]
pub fn assert_verifies(database: &Database) {
    let output = orgtree(database).arg("verify").output().unwrap();
    assert!(output.status.success() && output.stdout == b"The database is sound.\n", "{output:?}");
}

/// A server that is killed, as by `kill -9`, when this is dropped.
pub struct Server {
    pub child: Child,
    /// What it printed before it began to listen.
    pub printed: String,
    /// Its host and port.
    pub address: String,
    /// Kept open for what it prints later.
    _output: BufReader<ChildStdout>,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        Self::start_until(command, "listening on")
    }

    /// Returns once it has printed a line with these words and its address.
    pub fn start_until(command: &mut Command, words: &str) -> Self {
        let mut child = command.arg("serve").stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut printed) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        while !printed.contains(words) {
            assert_ne!(output.read_line(&mut printed).unwrap(), 0, "the server ended after printing: {printed}");
        }
        let address = printed.rsplit_once("http://").unwrap().1.trim().into();
        Self { child, printed, address, _output: output }
    }

    pub fn nobody(&self) -> Person {
        calling(&self.address)
    }

    pub fn boss(&self) -> Person {
        self.nobody().with_token(TOKEN)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// Someone whose requests go over TCP.
pub fn calling(address: &str) -> Person {
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    let address = address.to_owned();
    let forward = async move |request: Request| {
        let (parts, body) = request.into_parts();
        let request = client.request(parts.method, format!("http://{address}{}", parts.uri)).headers(parts.headers);
        let answer = async {
            let answer = request.body(to_bytes(body, usize::MAX).await.unwrap()).send().await?;
            let mut response = Response::builder().status(answer.status());
            *response.headers_mut().unwrap() = answer.headers().clone();
            reqwest::Result::Ok(response.body(Body::from(answer.bytes().await?)))
        };
        answer.await.unwrap_or_else(|error| Response::builder().status(CUT_OFF).body(error.to_string().into())).unwrap()
    };
    Person::nobody(Router::new().fallback(forward))
}
