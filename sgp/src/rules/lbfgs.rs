use super::{Armijo, Bb1};
use crate::parts::Companions;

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
    impl {
        fn companions(&self) -> Companions {
            Companions::new(Armijo::new(), Bb1::new())
        }

        /// Each pair, and four bases of their span.
        fn copies(&self) -> usize {
            10 * self.memory
        }
    }
}
