crate::step_rule! {
    /// The step of `bb1`, measured in the metric that the last step was taken in.
    ///
    /// A scaling that follows the curvature already allows for its change, and `bb1` would allow for it again:
    /// it slows down far out on a quartic, and leaps next to a barrier. Under a fixed scaling the two are the same.
    lagged<
        /// The longest step, unless that of `bb1` is longer. With D the Hessian, 1 is Newton's step.
        #[range(0.0..)]
        limit: f64 = 1.25,
    >(secant) {
        (secant.previous_ss / secant.sy).min(limit.max(secant.ss / secant.sy))
    }
}
