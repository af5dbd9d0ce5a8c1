crate::step_rule! {
    /// The same step every time. It is measured in the metric, so with D the Hessian, 1 is Newton's step.
    constant<
        /// The step.
        #[range(f64::MIN_POSITIVE..)]
        alpha: f64 = 1.0,
    >(_secant) {
        alpha
    }
}
