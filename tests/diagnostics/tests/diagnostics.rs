//! Each file in `ui/` is one mistake, and must give one error.

#[test]
fn each_mistake_gives_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
fn no_mistake_gives_a_second_error() {
    let files = std::fs::read_dir("tests/ui").unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.extension().is_some_and(|extension| extension == "stderr")) {
        let errors =
            std::fs::read_to_string(&path).unwrap().lines().filter(|line| line.starts_with("error")).count();
        assert_eq!(errors, 1, "{}", path.display());
    }
}
