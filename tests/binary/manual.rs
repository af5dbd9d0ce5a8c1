//! Runs every `sh` block of the README and of docs/, each page in a folder that holds only examples/.

#![cfg(unix)]

use std::fs;
use std::process::Command;

use crate::support::{SGP, example};

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn shell_examples_succeed() {
    let pages = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]);
    for path in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        // `cargo run --release --` stands for the binary that the page is about.
        let binary = if path.ends_with("tutorial.md") { example("smoother") } else { SGP.into() };
        let prelude = format!(
            "set -e; sgp() {{ '{SGP}' \"$@\"; }}; cargo() {{ shift 3; '{}' \"$@\"; }}\n",
            binary.display()
        );
        let script: String = blocks(&fs::read_to_string(&path).unwrap(), "sh").collect();
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(fs::canonicalize("examples").unwrap(), folder.path().join("examples"))
            .unwrap();
        let output =
            Command::new("sh").args(["-c", &(prelude + &script)]).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{}: {output:?}", path.display());
    }
}

#[test]
fn the_tutorials_program_is_the_example() {
    let (page, source) = (
        fs::read_to_string("docs/tutorial.md").unwrap(),
        fs::read_to_string("examples/smoother.rs").unwrap(),
    );
    assert!(source.ends_with(blocks(&page, "rust").next().unwrap()));
}
