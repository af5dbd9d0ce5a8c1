//! Takes an intersection apart, and fuses the members for which a joint method is known.

use std::any::Any;
use std::sync::Arc;

use super::correlation::Pinned;
use super::linear::{self, Limits, Polytope, Rows};
use super::monotone::BoundedMonotone;
use super::spectral::Spectrum;
use super::{Bounds, Correlation, Each, L1Ball, L2Ball, Monotone, Sdd, sdd};
use crate::parts::{Method, Oracle, Projection, Projector, Set, Shape};
use crate::projection::frank_wolfe::FrankWolfe;
use crate::projection::sliced::{Cut, Sliced};

pub(super) type Member = Arc<dyn Projector>;

/// Each ball that cuts a set nests one more search, and multiplies the cost by its steps. Beyond this many,
/// Dykstra's cycles take over, whose cost and stack do not grow so.
const MOST_NESTED_BALLS: usize = 8;

/// How many pieces there are of each kind that takes memory.
pub(super) struct Counts {
    /// Linear constraints.
    pub rows: usize,
    /// The groups that they came in.
    pub systems: usize,
    /// Pieces that are not linear.
    pub curved: usize,
}

/// The members of an intersection, taken apart as far as they go and sorted by what can be fused.
#[derive(Clone)]
pub(super) struct Pieces {
    pub shape: Shape,
    pub bounds: Vec<Bounds>,
    pub rows: Vec<Rows>,
    pub has_sdd: bool,
    pub others: Vec<Member>,
}

pub(super) fn as_type<T: Any>(member: &Member) -> Option<&T> {
    (member.as_ref() as &dyn Any).downcast_ref()
}

impl Pieces {
    pub fn of(set: &Set, shape: Shape) -> Self {
        let mut pieces =
            Self { shape, bounds: Vec::new(), rows: Vec::new(), has_sdd: false, others: Vec::new() };
        pieces.gather(set);
        pieces
    }

    fn gather(&mut self, set: &Set) {
        for member in set.members() {
            if let Some(bounds) = as_type::<Bounds>(member) {
                self.bounds.push(bounds.clone());
            } else if let Some(rows) = as_type::<Rows>(member) {
                self.rows.push(rows.clone());
            } else if let Some(linear) = as_type::<Each>(member).and_then(|each| each.as_linear(self.shape)) {
                self.gather(&linear);
            } else if as_type::<Sdd>(member).is_some() {
                self.has_sdd = true;
            } else if let Some(parts) = member.parts()
                && member.clone().projection(self.shape, Method::Exact).is_none()
            {
                self.gather(&parts);
            } else {
                self.others.push(member.clone());
            }
        }
    }

    /// Joins all limits on eigenvalues and on the trace, and the bounds with a 1-norm ball or with `monotone`.
    pub fn fused(mut self) -> Self {
        self.fuse_lines();
        let spectra = self.others.iter().filter_map(as_type::<Spectrum>).copied();
        if let Some(mut spectrum) = spectra.reduce(Spectrum::intersect) {
            self.others.retain(|other| as_type::<Spectrum>(other).is_none());
            let n = self.shape.rows;
            self.rows.retain(|rows| {
                let Some(trace) = rows.as_trace(n) else { return true };
                spectrum = spectrum.with_trace(trace);
                false
            });
            let correlation = self.as_correlation(spectrum);
            self.others.push(correlation.map_or(Arc::new(spectrum), |set| Arc::new(set) as Member));
        }
        if !self.bounds.is_empty()
            && !self.has_sdd
            && self.row_count() <= 1
            && let Some(ball) = self.others.iter().position(|other| as_type::<L1Ball>(other).is_some())
            && let Some(bounded) =
                as_type::<L1Ball>(&self.others.remove(ball)).map(|ball| ball.within(self.limits()))
        {
            self.others.push(Arc::new(bounded));
            self.bounds.clear();
        }
        // Where Dykstra's cycles remain, the bounds stay apart so that they come last and hold exactly.
        let is_monotone = |other: &Member| as_type::<Monotone>(other).is_some();
        if self.has_own_bounds()
            && self.row_count() <= 1
            && self.others.iter().any(is_monotone)
            && self.others.iter().all(|other| is_monotone(other) || as_type::<L2Ball>(other).is_some())
        {
            self.others.retain(|other| !is_monotone(other));
            self.others.push(Arc::new(BoundedMonotone::new(self.limits())));
            self.bounds.clear();
        }
        self
    }

    pub fn counts(&self) -> Counts {
        Counts { rows: self.row_count(), systems: self.rows.len(), curved: self.others.len() }
    }

    pub fn row_count(&self) -> usize {
        self.rows.iter().map(Rows::count).sum()
    }

    pub fn limits(&self) -> Limits {
        let Shape { rows, symmetric, .. } = self.shape;
        Limits::new(&self.bounds, self.shape.size(), (symmetric || self.has_sdd).then_some(rows))
    }

    /// The one member that is left, if it is none of the linear kinds.
    pub fn only(&self) -> Option<&Member> {
        let is_alone =
            self.bounds.is_empty() && self.rows.is_empty() && !self.has_sdd && self.others.len() == 1;
        self.others.first().filter(|_| is_alone)
    }

    pub fn keep_symmetry(&self) -> bool {
        self.others.iter().all(|other| other.keeps_symmetry())
    }

    pub fn are_exact(&self) -> bool {
        self.others.iter().all(|other| other.clone().projection(self.shape, Method::Exact).is_some())
    }

    pub fn oracle(&self) -> Option<Box<dyn Oracle>> {
        let is_box = !self.has_sdd && self.rows.is_empty() && self.others.is_empty();
        if is_box { self.limits().oracle() } else { self.only()?.clone().oracle(self.shape) }
    }

    /// The paper's cycles over the rows, if these are `sdd` and bounds.
    pub fn row_cycles(&self) -> Option<Box<dyn Projection>> {
        let is_sdd = self.has_sdd && self.rows.is_empty() && self.others.is_empty();
        if is_sdd { sdd::projection(self.limits(), self.shape, Method::Dykstra) } else { None }
    }

    /// One Newton method for all, if these are `correlation` and bounds that hold entries fixed.
    pub fn pinned(
        &self,
        fallback: impl FnOnce() -> Option<Box<dyn Projection>>,
    ) -> Option<Box<dyn Projection>> {
        let ([only], Shape { rows: n, .. }) = (&self.others[..], self.shape) else { return None };
        let floor = as_type::<Correlation>(only)
            .filter(|_| self.rows.is_empty() && self.has_own_bounds())?
            .min_eigenvalue;
        Some(Box::new(Pinned::new(floor, &Limits::new(&self.bounds, n * n, Some(n)), n, fallback)?))
    }

    /// An accurate projection for each piece that is not linear. `sdd` takes the bounds with it.
    fn curved(&self) -> Option<Vec<Box<dyn Projection>>> {
        let shape = self.shape;
        let accurate = |other: &Member| {
            let by_oracle =
                || Some(Box::new(FrankWolfe::new(other.clone().oracle(shape)?, None, shape.size())) as _);
            Method::ALL
                .into_iter()
                .find_map(|method| other.clone().projection(shape, method))
                .or_else(by_oracle)
        };
        let sdd = self.has_sdd.then(|| sdd::projection(self.limits(), shape, Method::Exact));
        self.others.iter().map(accurate).chain(sdd).collect()
    }

    fn has_own_bounds(&self) -> bool {
        !self.bounds.is_empty() && !self.has_sdd
    }

    /// As few projections as possible. Bounds come last, so that Dykstra's answer meets them exactly.
    pub fn joint_projections(&self) -> Option<Vec<Box<dyn Projection>>> {
        if let Some(cut) = self.cut_by_ball() {
            return Some(vec![cut]);
        }
        let mut all = self.curved()?;
        if all.len() == 1
            && !Rows::are_sparse(&self.rows, self.shape.size())
            && !self.has_own_bounds()
            && self.are_exact()
            && let Some((normal, sides)) = Polytope::new(self.limits(), &self.rows, self.shape).only_row()
        {
            let cut = Cut::Slab { normal: normal.to_vec(), sides };
            return Some(vec![Box::new(Sliced::new(all.pop()?, cut, self.shape.size()))]);
        }
        if !self.rows.is_empty() || self.has_own_bounds() || all.is_empty() {
            all.push(linear::projection(self.limits(), &self.rows, self.shape));
        }
        Some(all)
    }

    /// One projection for all, if one piece is a Euclidean ball and the others have an exact one together.
    fn cut_by_ball(&self) -> Option<Box<dyn Projection>> {
        let is_ball = |other: &Member| as_type::<L2Ball>(other).is_some();
        let ball = self.others.iter().position(is_ball)?;
        if self.others.iter().filter(|other| is_ball(other)).count() > MOST_NESTED_BALLS {
            return None;
        }
        let (size, mut rest) = (self.shape.size(), self.clone());
        let cut = as_type::<L2Ball>(&rest.others.remove(ball))?.as_cut(size);
        if self.only().is_some() || !rest.are_exact() {
            return None;
        }
        let mut all = rest.joint_projections()?;
        Some(Box::new(Sliced::new(all.pop().filter(|_| all.is_empty())?, cut, size)))
    }

    /// One projection for each piece.
    pub fn separate_projections(&self) -> Option<Vec<Box<dyn Projection>>> {
        let polytope = |limits, rows| linear::projection(limits, rows, self.shape);
        let mut all = self.curved()?;
        all.extend(self.rows.chunks(1).map(|rows| polytope(Limits::none(), rows)));
        all.extend(self.has_own_bounds().then(|| polytope(self.limits(), &[])));
        Some(all)
    }
}
