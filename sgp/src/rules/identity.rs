crate::scaling! {
    /// No scaling: D = I.
    identity(_iterate, metric) {
        metric.set_identity();
    }
}
