crate::scaling! {
    /// D is the limited-memory BFGS matrix, built on the Hessian's diagonal where that is known and the sets take it.
    lbfgs<
        /// How many steps it remembers.
        #[range(1..=100)]
        memory: usize = 10,
        >(iterate, metric) {
        if metric.takes_weights() {
            metric.set_hessian_diagonal(iterate);
        }
        metric.learn_secant(iterate, memory);
    }
}

impl Lbfgs {
    /// The copies of the variables that it holds: each pair, and four bases of their span.
    pub(crate) fn copies(&self) -> usize {
        10 * self.memory
    }
}
