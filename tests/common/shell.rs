//! Runs the command in a scratch folder.
#![allow(dead_code, reason = "each test program uses its own part")]

use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub struct Shell(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The command for a line of words. A last `< NAME` reads stdin from a file.
    pub fn command(&self, line: &str) -> Command {
        let (words, stdin) = match line.split_once(" < ") {
            Some((words, name)) => (words, std::fs::File::open(self.path(name)).unwrap().into()),
            None => (line, Stdio::null()),
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_lanefec"));
        command.args(words.split_whitespace()).current_dir(self.0.path()).stdin(stdin);
        command
    }

    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        Run { status: output.status.code().unwrap(), stdout: output.stdout, stderr }
    }

    pub fn ok(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.status, 0, "{line}: {}", run.stderr);
        run
    }

    pub fn json(&self, line: &str) -> Vec<Value> {
        json_lines(&self.ok(line).stdout)
    }

    pub fn assert_fails(&self, line: &str, status: i32, cause: &str) {
        let run = self.run(line);
        assert!(
            run.status == status && run.stderr.contains(cause),
            "{line}: {}: {}",
            run.status,
            run.stderr
        );
    }
}

pub fn json_lines(bytes: &[u8]) -> Vec<Value> {
    std::str::from_utf8(bytes)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

pub fn float_bytes(values: impl Iterator<Item = f32>) -> Vec<u8> {
    values.flat_map(f32::to_le_bytes).collect()
}
