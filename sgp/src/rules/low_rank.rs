crate::scaling! {
    /// D is the leading part of a constant Hessian, plus a shrinking multiple of its diagonal. With any other f, `lbfgs`.
    low_rank<
        /// The most eigenpairs that it finds, with one gradient each.
        #[range(1..=1000)]
        rank: usize = 100,
    >(iterate, metric, state) {
        if metric.learn_level(iterate) {
            return;
        }
        if metric.takes_weights() {
            metric.set_hessian_diagonal(iterate);
        }
        if iterate.iteration() > 0 || !metric.set_low_rank(iterate, rank, false) {
            super::Lbfgs::new().update(iterate, metric, state);
        }
    }
}

impl LowRank {
    /// The copies of the variables that it holds: three bases and their images, or else those of `lbfgs`.
    pub(crate) fn copies(&self) -> usize {
        (4 * self.rank).max(super::Lbfgs::new().copies())
    }
}
