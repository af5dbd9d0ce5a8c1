crate::line_search! {
    /// The monotone search: every step must lower f.
    armijo(_history) {
        0.0
    }
}
