//! The rank-p Frank-Wolfe step of Allen-Zhu, Hazan, Hu and Li, for the projection onto the spectrahedron.
//!
//! From the top p pairs of Z it builds W = V(Λ − θ)Vᵀ with the right trace. The gap of Definition 3 is then
//! trace · (λmax(Z − W) − θ), so one Cholesky factorisation certifies it, whatever the eigensolver missed.

use faer::MatRef;

use super::Spectrum;
use super::anchor::Anchor;
use super::answer::Answer;
use super::derivative::by_eigenvalues;
use super::range::centred;
use crate::linalg::eigen::rest::{Excess, Prover};
use crate::linalg::eigen::top_eigen::{Shortfall, TopEigen};
use crate::linalg::product::view;
use crate::linalg::symmetric::SymmetricPart;
use crate::linalg::{EPSILON, dense, summation, sweep};
use crate::parts::{Accuracy, Derivative, Factors, Halt, Method, Projected, Projection, Request, Shape};

pub(super) struct RankP {
    symmetric: SymmetricPart,
    search: Search,
}

struct Search {
    n: usize,
    trace: f64,
    method: Method,
    eigen: TopEigen,
    answer: Answer,
    prover: Prover,
    /// Whether the last answer had the rank of the exact projection.
    is_rank_exact: bool,
}

/// A rank, and what must be shown for it.
struct Candidate {
    /// The eigenvalues of W.
    weights: Vec<f64>,
    threshold: f64,
    demand: Demand,
}

#[derive(Clone, Copy)]
enum Demand {
    /// λmax(Z − W) − θ is at most this.
    Margin(f64),
    /// ‖W − P(Z)‖ is at most this. A gap cannot show less than √ε, but residuals can.
    Error(f64),
}

impl RankP {
    pub fn new(trace: f64, shape: Shape, method: Method) -> Self {
        let n = shape.rows;
        let widest = if method == Method::FrankWolfe { n / 2 } else { n / 6 };
        let search = Search {
            n,
            trace,
            method,
            eigen: TopEigen::new(n, widest),
            answer: Answer::none(n),
            prover: Prover::default(),
            is_rank_exact: false,
        };
        Self { symmetric: SymmetricPart::new(n, shape.symmetric), search }
    }
}

impl Search {
    fn project(&mut self, z: MatRef<f64>, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        self.eigen.load(z, self.expected_pairs(), None)?;
        self.answer.keep();
        let (anchor, mut failures) = (Anchor::new(request, &self.answer.factor), 0);
        loop {
            request.deadline.check()?;
            let capacity = self.eigen.capacity();
            if !self.eigen.is_mature() {
                self.eigen.improve(z, capacity, Shortfall::of_all(1e3))?;
                continue;
            }
            let Some(mut candidate) = self.candidate(request, anchor.as_ref()) else {
                self.eigen.resize(z, capacity + capacity / 2)?;
                continue;
            };
            let rank = candidate.weights.len();
            if let Some(shortfall) = self.shortfall(&candidate, 3.0_f64.powi(failures + 1)).unmet() {
                self.eigen.improve(z, rank + 1, shortfall)?;
                continue;
            }
            self.answer.write(self.eigen.vectors(), &candidate.weights, w);
            if let (Demand::Margin(margin), Some(anchor)) = (&mut candidate.demand, &anchor) {
                *margin = anchor.gamma * sweep::distance(w, anchor.entries).powi(2) / self.trace;
            }
            let excess = Excess { part: view(w, self.n), step: request.step };
            if let Some(error) = self.certify(z, &candidate, excess) {
                self.is_rank_exact = matches!(candidate.demand, Demand::Error(_));
                let pairs = if self.eigen.is_complete() { self.n } else { rank + 1 };
                return Ok(Projected::within(error, pairs as u64));
            }

            failures += 1;
            self.eigen.search_harder(z, rank + 1, failures)?;
        }
    }

    /// A block that is too narrow converges slowly and misses pairs. So until the exact projection's rank is
    /// known, it has room for √(n/2), which costs little beside the factorisation.
    fn expected_pairs(&self) -> usize {
        // A rank near n is that of a start, and says little about the next.
        let last = Some(self.answer.factor.ncols() + 1).filter(|rank| 4 * rank < 3 * self.n).unwrap_or(0);
        let is_open = self.method != Method::FrankWolfe && !self.is_rank_exact;
        last.max(8).max(if is_open { (self.n / 2).isqrt() } else { 0 })
    }

    /// The rounding in an eigenvalue or a factorisation.
    fn rounding(&self) -> f64 {
        self.eigen.rounding() + 8.0 * EPSILON * (self.n as f64).sqrt() * self.trace
    }

    /// The lowest rank that may meet the request, unless it is beyond the block.
    fn candidate(&self, request: &Request, anchor: Option<&Anchor>) -> Option<Candidate> {
        // Measured down from the top, the values keep their differences however large they are.
        let values = self.eigen.values();
        let below: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
        let mut total = -self.trace;
        let shift = |(p, below): (usize, &f64)| {
            total += below;
            (p == 0 || *below > total / (p + 1) as f64).then_some(total / (p + 1) as f64)
        };
        let shifts: Vec<f64> = below.iter().enumerate().map_while(shift).collect();
        let weights = |p: usize| below[..p].iter().map(|below| below - shifts[p - 1]).collect::<Vec<f64>>();
        let of_rank = |p: usize, demand| Candidate {
            weights: weights(p),
            threshold: values[0] + shifts[p - 1],
            demand,
        };

        let (full, is_complete) = (shifts.len(), self.eigen.is_complete());
        let exact = |error: f64| {
            (is_complete || full < self.eigen.capacity()).then(|| of_rank(full, Demand::Error(error)))
        };
        let anchor = match (request.accuracy, anchor) {
            _ if self.method == Method::Exact || (is_complete && self.method == Method::Auto) => {
                return exact(0.0);
            }
            (Accuracy::Within(error), _) => return exact(error),
            (_, anchor) => anchor?,
        };
        let highest = if is_complete { full } else { full.min(self.eigen.capacity() - 1) };
        let (along, gamma) = (anchor.quadratic_forms(self.eigen.vectors().subcols(0, highest)), anchor.gamma);
        for p in 1..=highest {
            let square = anchor.square_distance(&weights(p), &along);
            let margin = gamma * square / self.trace;
            if let (true, Method::Auto, Accuracy::Relative { zeta, .. }) =
                (p == full, self.method, request.accuracy)
                && zeta < 1.0
            {
                // An error e gives W a gap of e², and a progress from U of at least (‖W − U‖ − e)² − e².
                let share = (1.0 - zeta) / zeta;
                let distance = if anchor.is_below_rounding(square) {
                    anchor.distance_to(self.eigen.vectors().subcols(0, p), &weights(p))
                } else {
                    square.sqrt()
                };
                return exact(distance * ((share * share + share).sqrt() - share));
            }
            if p == full && (is_complete || margin <= 4.0 * self.rounding()) {
                return exact(0.1 * (gamma * square.max(0.0)).sqrt());
            }
            if p == full || below[p] - shifts[p - 1] <= 0.7 * margin - 4.0 * self.rounding() {
                return Some(of_rank(p, Demand::Margin(margin)));
            }
        }
        None
    }

    /// The factors by which the residuals must shrink before the certificate is likely to hold.
    fn shortfall(&self, candidate: &Candidate, caution: f64) -> Shortfall {
        if self.eigen.is_complete() {
            return Shortfall::of_all(0.0);
        }
        let (values, residuals, rank) =
            (self.eigen.values(), self.eigen.residuals(), candidate.weights.len());
        let (edge, drift) =
            (values[values.len() - 1], |value: f64, r: f64| caution * self.eigen.drift(value, r));
        let residual = sweep::norm(&residuals[..rank]);
        let (kept, margin) = match candidate.demand {
            // The margin feels the residuals' 2-norm, which is somewhat below their Frobenius norm.
            Demand::Margin(margin) => {
                let likely = residual / (rank as f64).powf(0.15);
                ((drift(candidate.threshold.max(edge), likely) / margin).sqrt(), margin)
            }
            Demand::Error(error) => {
                (1.5 * residual / error.max(self.eigen.residual_floor(rank)), self.rounding())
            }
        };
        let room = (candidate.threshold - values[rank] + margin).max(self.rounding());
        Shortfall { kept, marker: (drift(values[rank], residuals[rank]) / room).sqrt() }
    }

    /// W is the exact projection of a matrix this near Z, if nothing else lies above θ.
    fn error(&self, rank: usize) -> f64 {
        let residual = sweep::norm(&self.eigen.residuals()[..rank]);
        if residual <= self.eigen.residual_floor(rank) { 0.0 } else { 1.5 * residual }
    }

    /// A bound on the distance of the candidate from P(Z), if its demand can be proved.
    fn certify(&mut self, z: MatRef<f64>, candidate: &Candidate, answer: Excess) -> Option<f64> {
        let (rank, rounding) = (candidate.weights.len(), self.rounding());
        let (margin, error) = match candidate.demand {
            Demand::Margin(margin) => (margin - rounding, (self.trace * margin).sqrt()),
            Demand::Error(_) => (rounding, self.error(rank)),
        };
        if self.eigen.is_complete() {
            return Some(error);
        }
        let level = candidate.threshold + margin;
        if let Demand::Error(_) = candidate.demand {
            return self.prover.is_rest_below((z, Some(answer)), &self.eigen, rank, level).then_some(error);
        }
        let sizes = (self.eigen.norm() + self.trace, margin);
        self.prover.is_difference_below([z, answer.part], level, sizes).then_some(error)
    }
}

impl Projection for RankP {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.search.trace == 0.0 {
            w.fill(0.0);
            return Ok(Projected::exact(0));
        }
        let (n, z) = (self.search.n, self.symmetric.of(request.point));
        let centred = centred(z, n, self.search.trace);
        self.search.project(view(centred.as_deref().unwrap_or(z), n), request, w)
    }

    fn factors(&self) -> Option<Factors<'_>> {
        Some(self.search.answer.factors())
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let Search { n, trace, .. } = self.search;
        by_eigenvalues(Spectrum::between(0.0, f64::INFINITY).with_trace((trace, trace)), request.point, n)
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let Search { n, trace, ref answer, ref mut prover, .. } = self.search;
        let scratch = prover.scratch();
        let rounding = 2.0 * EPSILON * (n as f64).sqrt() * trace;
        let excess = Some((summation::total(point.iter().step_by(n + 1).copied()) - trace).abs())
            .filter(|excess| *excess > rounding);
        let outside = excess.unwrap_or(0.0).max(self.symmetric.asymmetry(point));
        // An answer is positive semidefinite, and vouches for a point that is as near as a factorisation is exact.
        let level = 8.0 * EPSILON * trace;
        if answer.is_near(point, level, scratch) || dense::exceeds(view(point, n), 1.0, -level, scratch) {
            return Some(outside);
        }
        Some(outside.max(-dense::eigen(view(point, n))?.values[n - 1]))
    }
}
