crate::step_rule! {
    /// The step of `bb1`, measured in the previous metric where that makes it longer.
    ///
    /// Far out on a quartic or an exponential, a scaling that follows the curvature falls at every step, and
    /// `bb1` takes that for a reason to slow down. Under a fixed scaling the two rules are the same.
    stretched<
        /// The longest step that stretching may give. With D the Hessian, 1 is Newton's step.
        #[range(0.0..)]
        limit: f64 = 1.25,
    >(secant) {
        let (long, stretched) = (secant.ss / secant.sy, secant.previous_ss / secant.sy);
        if stretched > long { long.max(stretched.min(limit)) } else { long }
    }
}
