//! What release 1 promised: a spec names the same code and sends the same symbols in every release,
//! and the files that it wrote still open.
//!
//! Every checksum here, and every file in `files`, comes from release 1. If a test fails, the product
//! has changed: do not update them.

mod checksum;
mod matrix_files;
mod recordings;
mod results;
#[path = "../common/shell.rs"]
mod shell;
mod symbols;
mod tables;

use shell::Shell;
use std::path::{Path, PathBuf};

/// The path of a file that release 1 wrote.
fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release_1/files").join(name)
}

/// A scratch folder with copies of such files.
fn shell_with(names: &[&str]) -> Shell {
    let shell = Shell::new();
    for name in names {
        shell.write(name, std::fs::read(stored(name)).unwrap());
    }
    shell
}
