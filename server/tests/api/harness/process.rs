//! The real binary, as a child process.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use super::Database;

pub fn orgtree(database: &Database) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orgtree"));
    command.env_clear().env("ORGTREE_DATABASE", &database.url).env("ORGTREE_LISTEN", "127.0.0.1:0");
    command
}

/// A server that is killed when this is dropped.
pub struct Server {
    child: Child,
    /// What it printed before it began to listen.
    pub printed: String,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.arg("serve").stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut printed) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        while !printed.contains("listening on") {
            assert_ne!(output.read_line(&mut printed).unwrap(), 0, "the server ended after printing: {printed}");
        }
        Self { child, printed }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}
