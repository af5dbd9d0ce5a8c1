use super::{AbbMin, Max};
use crate::linalg::sweep;
use crate::parts::Companions;

crate::scaling! {
    /// D is V / x, for a split ∇f = V − U. With a step of 1 that is the multiplicative update, which suits counts.
    ///
    /// If the objective offers no split, V is the typical size of the first gradient.
    split_gradient<
        /// The least size that an entry of x counts as, relative to the largest. Entries at zero need it to move.
        #[range(1e-10..=1.0)]
        floor: f64 = 1e-4,
    >(iterate, metric, state) {
        let (x, largest) = (iterate.point(), sweep::largest(iterate.point()));
        if largest == 0.0 {
            return metric.set_identity();
        }
        if !iterate.gradient_split(metric.diagonal_mut()) {
            state.resize_with(1, || sweep::norm(iterate.gradient()) / (x.len() as f64).sqrt());
            sweep::fill(metric.diagonal_mut(), state[0]);
        }
        sweep::update(metric.diagonal_mut(), [x], move |v, [x]| v / x.abs().max(floor * largest));
    }
    impl {
        fn companions(&self) -> Companions {
            Companions { outlasts_secants: true, ..Companions::new(Max::new(), AbbMin::new().memory(2).adapt(1.1)) }
        }
    }
}
