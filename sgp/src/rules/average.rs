crate::line_search! {
    /// A step must improve on a weighted average of all values so far (Zhang and Hager).
    average<
        /// The weight of each value, relative to the next.
        #[range(0.0..1.0)]
        eta: f64 = 0.85,
    >(history) {
        // The paper's qₖ is a geometric sum, and its cₖ − f(xᵏ) is this share of the room that Step 3 leaves.
        let weight = (1.0 - eta.powf(history.iteration() as f64 + 1.0)) / (1.0 - eta);
        (1.0 - 1.0 / weight) * (history.previous_objective() - history.objective() + history.previous_slack())
    }
}
