crate::line_search! {
    /// A step must improve on the worst recent value (Grippo, Lampariello and Lucidi).
    max<
        /// How many earlier values count.
        memory: usize = 5,
    >(history) {
        history.recent(memory).iter().fold(0.0, |slack, value| f64::max(slack, value - history.objective()))
    }
}
