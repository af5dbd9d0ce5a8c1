//! A binary that links a plugin crate, and shadows a built-in rule with its own.
//!
//! `cargo run --release --example linked -- run design --line-search armijo`

sgp::main!(sgp_example_plugin);

sgp::line_search! {
    /// Allows a rise of a thousandth of the last fall.
    armijo(history) {
        1e-3 * (history.previous_objective() - history.objective())
    }
}
