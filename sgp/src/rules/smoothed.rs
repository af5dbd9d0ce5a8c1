crate::line_search! {
    /// A step must improve on an exponentially smoothed value (Mo, Liu and Yan).
    smoothed<
        /// The weight of the last reference value against the current value.
        #[range(0.0..1.0)]
        eta: f64 = 0.85,
    >(history) {
        eta * (history.previous_objective() - history.objective() + history.previous_slack())
    }
}
