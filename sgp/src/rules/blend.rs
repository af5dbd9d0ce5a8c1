crate::line_search! {
    /// A step must improve on a blend of the worst recent value and the current one (Ahookhosh, Amini and Bahrami).
    blend<
        /// How many earlier values count.
        memory: usize = 5,
        /// The weight of the worst value.
        #[range(0.0..=1.0)]
        eta: f64 = 0.85,
    >(history, state) {
        eta * crate::parts::LineSearch::slack(&super::Max::new().memory(memory), history, state)
    }
}
