use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const SGP: &str = env!("CARGO_BIN_EXE_sgp");

/// A plain `cargo test` builds the examples next to the binary.
pub fn example(name: &str) -> PathBuf {
    let path =
        Path::new(SGP).with_file_name("examples").join(name).with_extension(std::env::consts::EXE_EXTENSION);
    assert!(path.exists(), "run `cargo build --examples` first");
    path
}

/// One binary, in one scratch folder.
pub struct Desk {
    binary: PathBuf,
    pub folder: TempDir,
}

impl Desk {
    pub fn new(binary: impl Into<PathBuf>) -> Self {
        Self { binary: binary.into(), folder: tempfile::tempdir().unwrap() }
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.read(name).trim().split([',', '\n']).map(|cell| cell.parse().unwrap()).collect()
    }

    /// A cell that is no number counts as NaN.
    #[track_caller]
    pub fn assert_column(&self, name: &str, heading: &str, expected: &[f64]) {
        let text = self.read(name);
        let mut rows = text.lines().map(|line| line.split(',').map(|cell| cell.trim_matches('"')));
        let place = rows.next().unwrap().position(|cell| cell == heading).expect(&text);
        let found: Vec<f64> =
            rows.map(|mut row| row.nth(place).unwrap().parse().unwrap_or(f64::NAN)).collect();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-5 || a.is_nan() && b.is_nan();
        assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_near), "{text}");
    }

    pub fn call(&self, arguments: &str) -> Output {
        Command::new(&self.binary)
            .args(arguments.split_whitespace())
            .current_dir(&self.folder)
            .output()
            .unwrap()
    }

    /// Runs a script that finds the binary on its path.
    #[cfg(unix)]
    #[track_caller]
    pub fn shell(&self, script: &str) {
        let path = format!("{}:{}", self.binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        let output =
            command.args(["-ec", script]).env("PATH", path).current_dir(&self.folder).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }

    #[track_caller]
    pub fn json(&self, arguments: &str, code: i32) -> Value {
        let output = self.call(&format!("{arguments} --json"));
        assert_eq!(output.status.code(), Some(code), "{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, naming: &str) {
        let output = self.call(arguments);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {said}");
        assert!(
            said.starts_with("error:") && said.contains(naming) && output.stdout.is_empty(),
            "{arguments}: {said}"
        );
    }
}

/// The document is well formed, and shows these words as text.
#[track_caller]
pub fn assert_is_xml(document: &str, words: &str) {
    let tree = roxmltree::Document::parse(document).unwrap();
    assert!(
        tree.descendants().any(|node| node.text().is_some_and(|text| text.contains(words))),
        "no `{words}`"
    );
}
