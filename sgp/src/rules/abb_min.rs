crate::step_rule! {
    /// The step of `bb1`, or the least recent one of `bb2` where the two differ much (Frassoldati, Zanghirati and Zanni).
    abb_min<
        /// The short step is taken if it is less than this share of the long one.
        #[range(0.0..=1.0)]
        threshold: f64 = 0.5,
        /// How many earlier short steps count.
        memory: usize = 3,
        /// The factor by which the threshold falls after a short step and rises after a long one.
        #[range(1.0..)]
        adapt: f64 = 1.0,
    >(secant, state) {
        let (long, short) = (secant.ss / secant.sy, secant.sy / secant.yy);
        if secant.iteration == 0 || !(short > 0.0 && short.is_finite()) {
            return long;
        }
        // The state is the threshold, and then the short steps.
        if state.is_empty() {
            state.push(threshold);
        }
        state.push(short);
        if state.len() - 2 > memory {
            state.remove(1);
        }
        if short < state[0] * long {
            state[0] /= adapt;
            state[1..].iter().copied().fold(short, f64::min)
        } else {
            state[0] = (state[0] * adapt).min(1.0);
            long
        }
    }
}
