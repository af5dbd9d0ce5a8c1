//! The library's modules import one way, and so do the folders of `linalg`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The code in a file or a folder, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        let paths = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return paths.filter(|path| !path.ends_with("tests.rs")).map(|path| code(&path)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The modules of a folder that lie on an import circle, or import from one.
fn tangled(folder: &str, index: &str, prefix: &str) -> BTreeMap<String, BTreeSet<String>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let modules: BTreeMap<String, String> = paths
        .filter(|path| !path.ends_with(index))
        .map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path)))
        .collect();
    // A name that the index re-exports stands for the module that it comes from.
    let (index, mut homes) = (code(&folder.join(index)), BTreeMap::new());
    for export in index.split(" use ").filter_map(|rest| rest.split(';').next()) {
        let names: Vec<&str> = words(export).filter(|word| *word != "self").collect();
        if modules.contains_key(names[0]) {
            homes.extend(names.iter().map(|name| (*name, names[0])));
        }
    }
    homes.extend(modules.keys().map(|name| (&name[..], &name[..])));

    let mut imports = BTreeMap::new();
    for (module, code) in &modules {
        // `$crate::` is where a macro's expansion points, and no import of the module that defines it.
        let code = code.replace("$crate", "");
        let names = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => words(list.split(';').next().unwrap()).collect::<Vec<_>>(),
            None => words(rest).take(1).collect(),
        });
        let others = names.filter_map(|name| homes.get(name)).filter(|home| *home != module);
        imports.insert(module.clone(), others.map(|home| home.to_string()).collect::<BTreeSet<_>>());
    }
    for _ in 0..modules.len() {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, used| !used.is_disjoint(&left));
    }
    imports
}

#[test]
fn there_is_no_import_circle() {
    assert_eq!(tangled("sgp/src", "lib.rs", "crate::"), BTreeMap::new());
    assert_eq!(tangled("sgp/src/linalg", "mod.rs", "crate::linalg::"), BTreeMap::new());
}
