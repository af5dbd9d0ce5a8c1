use super::{Armijo, Constant, Lbfgs};
use crate::parts::Companions;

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
        if iterate.iteration() > 0 || !metric.set_low_rank(iterate, rank) {
            Lbfgs::new().update(iterate, metric, state);
        }
    }
    impl {
        fn companions(&self) -> Companions {
            Companions::new(Armijo::new(), Constant::new())
        }

        /// Three bases and their images, or else those of `lbfgs`.
        fn copies(&self) -> usize {
            (4 * self.rank).max(Lbfgs::new().copies())
        }
    }
}
