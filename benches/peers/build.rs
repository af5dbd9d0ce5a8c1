//! Links the BLAS and LAPACK that Clarabel's semidefinite cone calls.

fn main() {
    if std::env::var_os("CARGO_FEATURE_SDP").is_some() {
        println!("cargo::rustc-link-arg-benches=-lopenblas");
    }
}
