//! The dual of the projection onto diagonally dominant matrices within bounds, with one multiplier a row.
//!
//! For λ ≥ 0 the Lagrangian is least where Xᵢᵢ is Zᵢᵢ + λᵢ and Xᵢⱼ is Zᵢⱼ shrunk by (λᵢ + λⱼ)/2, each
//! clamped. In a diagonal metric each change is divided by the entry's weight. Most entries shrink to zero,
//! so the dual looks only at a list of those that may not.

use std::array::from_fn;

use super::region::Region;
use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, Layout, sweep, threads};
use crate::projection::jacobian::SparseRow;
use crate::sets::support::Spread;

/// The list stays valid until a multiplier falls below this share of what it was.
const MARGIN: f64 = 0.8;

/// An entry below the diagonal, turned so that it is not negative.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    i: u32,
    j: u32,
    sign: f64,
    wanted: f64,
    least: f64,
    most: f64,
    /// How fast it shrinks as either multiplier rises.
    give: f64,
}

impl Pair {
    #[inline(always)]
    fn new(i: usize, j: usize, z: f64, weight: f64, (lower, upper): (f64, f64)) -> Self {
        let is_positive = lower > 0.0 || (upper >= 0.0 && z > 0.0);
        let (sign, least, most) = if is_positive { (1.0, lower, upper) } else { (-1.0, -upper, -lower) };
        Self {
            i: i as u32,
            j: j as u32,
            sign,
            wanted: sign * z,
            least: least.max(0.0),
            most,
            give: 0.5 / weight,
        }
    }

    /// The entry's size before it is clamped.
    #[inline(always)]
    fn shrunk(&self, multipliers: &[f64]) -> f64 {
        self.wanted - self.give * (multipliers[self.i as usize] + multipliers[self.j as usize])
    }

    #[inline(always)]
    fn clamp(&self, size: f64) -> f64 {
        let size = if size < self.most { size } else { self.most };
        if size > self.least { size } else { self.least }
    }
}

/// The entries that move with z at these multipliers, and on them the symmetric normals of the rows that have one.
pub(super) fn face(
    region: &Region,
    z: &[f64],
    weights: Spread,
    multipliers: &[f64],
) -> (Vec<usize>, Vec<SparseRow>) {
    let (n, limits, (lower, upper)) = (region.n, &region.limits, region.limits.sides());
    let (mut free, mut rows) = (Vec::new(), vec![SparseRow::new(); n]);
    for (k, (j, i)) in (0..n).flat_map(|j| (0..n).map(move |i| (j, i))).enumerate() {
        if i == j {
            if limits.is_free(k, z[k] + multipliers[i] / weights.at(k)) {
                rows[i].push((free.len(), -1.0));
                free.push(k);
            }
        } else if multipliers[i] + multipliers[j] == 0.0 {
            if limits.is_free(k, z[k]) {
                free.push(k);
            }
        } else {
            let pair = Pair::new(i, j, z[k], weights.at(k), (lower.at(k), upper.at(k)));
            if pair.least < pair.most && (pair.least..=pair.most).contains(&pair.shrunk(multipliers)) {
                rows[i].push((free.len(), 0.5 * pair.sign));
                rows[j].push((free.len(), 0.5 * pair.sign));
                free.push(k);
            }
        }
    }
    (free, rows.into_iter().zip(multipliers).filter_map(|(row, &held)| (held > 0.0).then_some(row)).collect())
}

/// The dual at some multipliers.
#[derive(Default)]
pub(super) struct Evaluation {
    pub value: f64,
    pub rounding: f64,
    /// The gradient: by how much each row exceeds its diagonal entry.
    pub excess: Vec<f64>,
    /// The rounding in each excess.
    pub noise: Vec<f64>,
    /// The diagonal of minus the Hessian.
    pub curvature: Vec<f64>,
    tallies: [Tally; 2],
}

impl Evaluation {
    /// Adds minus the Hessian's part off the diagonal, times a vector.
    pub fn add_links(&self, out: &mut [f64], vector: &[f64]) {
        for &(i, j, link) in self.tallies.iter().flat_map(|tally| &tally.links[..tally.linked]) {
            out[i as usize] += link * vector[j as usize];
            out[j as usize] += link * vector[i as usize];
        }
    }
}

/// What half of the list adds to an evaluation.
#[derive(Default)]
struct Tally {
    value: f64,
    size: f64,
    /// Each row's excess, noise and curvature, padded to one vector register.
    rows: Vec<[f64; 4]>,
    /// The first `linked` are the entries that no bound holds, with their part in minus the Hessian.
    links: Vec<(u32, u32, f64)>,
    linked: usize,
}

impl Tally {
    /// Which entries are zero or held is a coin toss to the processor, so nothing here branches on it.
    fn count(&mut self, pairs: &[Pair], multipliers: &[f64], unit: f64) {
        self.rows.clear();
        self.rows.resize(multipliers.len(), [0.0; 4]);
        self.links.resize(self.links.len().max(pairs.len()), (0, 0, 0.0));
        let (rows, links, mut linked, mut value, mut size) =
            (&mut self.rows[..], &mut self.links[..], 0, 0.0, 0.0);
        for run in pairs.chunk_by(|a, b| a.j == b.j) {
            let mut column = [0.0; 4];
            for pair in run {
                let shrunk = pair.shrunk(multipliers);
                let entry = pair.clamp(shrunk);
                let is_free = (entry == shrunk) & (entry > 0.0);
                let (weighted, free) = (0.5 * unit * entry / pair.give, f64::from(u8::from(is_free)));
                value += weighted * ((entry - 2.0 * shrunk) * unit);
                size += weighted * ((shrunk.abs() + pair.wanted.abs()) * unit);
                let parts = [entry, entry + free * pair.wanted, free * pair.give, 0.0];
                let row = &mut rows[pair.i as usize];
                (*row, column) = (from_fn(|k| row[k] + parts[k]), from_fn(|k| column[k] + parts[k]));
                links[linked] = (pair.i, pair.j, pair.give);
                linked += usize::from(is_free);
            }
            let row = &mut rows[run[0].j as usize];
            *row = from_fn(|k| row[k] + column[k]);
        }
        (self.linked, self.value, self.size) = (linked, value, size);
    }
}

/// The dual for one point z.
pub(super) struct Dual<'a> {
    region: &'a Region,
    z: &'a [f64],
    weights: Spread<'a>,
    /// The list, in two halves for two threads.
    pairs: &'a mut [Vec<Pair>; 2],
    /// The inverse of z's size. The dual's value is in these units, so that its squares stay in range.
    unit: f64,
    /// Every entry outside `pairs` is zero for multipliers at least as large as these.
    floors: Vec<f64>,
}

impl<'a> Dual<'a> {
    pub fn new(region: &'a Region, z: &'a [f64], weights: Spread<'a>, pairs: &'a mut [Vec<Pair>; 2]) -> Self {
        let size = sweep::root_or(Layout::symmetric(region.n).dot(z, z), || sweep::norm(z));
        Self {
            region,
            z,
            weights,
            pairs,
            unit: Some(size.recip()).filter(|unit| unit.is_normal()).unwrap_or(1.0),
            floors: vec![f64::INFINITY; region.n],
        }
    }

    /// The share of all entries that are on the list.
    pub fn density(&self) -> f64 {
        2.0 * self.listed() as f64 / self.z.len() as f64
    }

    fn listed(&self) -> usize {
        self.pairs.iter().map(Vec::len).sum()
    }

    fn lower_floors(&mut self, multipliers: &[f64]) {
        self.floors.iter_mut().zip(multipliers).for_each(|(floor, value)| *floor = floor.min(MARGIN * value));
        // These columns hold half of the lower triangle.
        let (n, split) = (self.region.n, self.region.n * 3 / 10);
        let [mut first, mut second] = std::mem::take(self.pairs);
        threads::join(n * n / 2, || self.screen(0..split, &mut first), || self.screen(split..n, &mut second));
        *self.pairs = [first, second];
    }

    fn screen(&self, columns: std::ops::Range<usize>, pairs: &mut Vec<Pair>) {
        pairs.clear();
        let (n, (lower, upper)) = (self.region.n, self.region.limits.sides());
        // Where every bound admits zero, an entry must pass its threshold in a direction that is open.
        let open = self.region.limits.uniform().filter(|&(lower, upper)| lower <= 0.0 && upper >= 0.0);
        let open = open.map(|(lower, upper)| {
            (if lower < 0.0 { -2.0 } else { 0.0 }, if upper > 0.0 { 2.0 } else { 0.0 })
        });
        for j in columns {
            let below = j * n + j + 1..(j + 1) * n;
            let (z, floors, floor) = (&self.z[below.clone()], &self.floors[j + 1..], self.floors[j]);
            let consider = |k: usize| {
                let place = below.start + k;
                let pair =
                    Pair::new(j + 1 + k, j, z[k], self.weights.at(place), (lower.at(place), upper.at(place)));
                if pair.clamp(pair.shrunk(&self.floors)) > 0.0 {
                    pairs.push(pair);
                }
            };
            let Some((down, up)) = open else {
                (0..z.len()).for_each(consider);
                continue;
            };
            let passes = |pull: f64, other: f64| (up * pull > floor + other) | (down * pull > floor + other);
            match self.weights.each() {
                Some(weights) => sweep::find(
                    [z, floors, &weights[below.clone()]],
                    |[z, other, d]| passes(d * z, other),
                    consider,
                ),
                None => {
                    sweep::find([z, floors], |[z, other]| passes(self.weights.at(0) * z, other), consider)
                }
            }
        }
    }

    /// Shortens the list for multipliers that have risen.
    pub fn prune(&mut self, multipliers: &[f64]) {
        self.floors.iter_mut().zip(multipliers).for_each(|(floor, value)| *floor = floor.max(MARGIN * value));
        let (listed, [first, second]) = (self.listed(), &mut *self.pairs);
        // `retain` would branch on what is a coin toss.
        let shorten = |pairs: &mut Vec<Pair>| {
            let mut kept = 0;
            for k in 0..pairs.len() {
                let pair = pairs[k];
                pairs[kept] = pair;
                kept += usize::from(pair.clamp(pair.shrunk(&self.floors)) > 0.0);
            }
            pairs.truncate(kept);
        };
        threads::join(8 * listed, || shorten(first), || shorten(second));
    }

    /// The diagonal entry before and after it is clamped, and its weight.
    fn diagonal(&self, i: usize, multiplier: f64) -> (f64, f64, f64) {
        let (k, (lower, upper)) = (i + i * self.region.n, self.region.limits.sides());
        let raised = self.z[k] + multiplier / self.weights.at(k);
        (raised, raised.min(upper.at(k)).max(lower.at(k)), self.weights.at(k))
    }

    pub fn evaluate(&mut self, multipliers: &[f64], at: &mut Evaluation) {
        if multipliers.iter().zip(&self.floors).any(|(value, floor)| value < floor) {
            self.lower_floors(multipliers);
        }
        let Evaluation { excess, noise, curvature, tallies, .. } = at;
        [&mut *excess, noise, curvature].into_iter().for_each(Vec::clear);

        let (mut value, mut size, unit) = (0.0, 0.0, self.unit);
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let (raised, entry, weight) = self.diagonal(i, multiplier);
            value += weight * (entry * unit) * ((0.5 * entry - raised) * unit);
            size += (entry * unit).abs() * ((weight * raised.abs() + multiplier) * unit);
            excess.push(-entry);
            noise.push(entry.abs() + if entry == raised { multiplier / weight } else { 0.0 });
            curvature.push(if entry == raised { weight.recip() } else { 0.0 });
        }
        let ([first, second], [first_tally, second_tally]) = (&*self.pairs, &mut *tallies);
        threads::join(
            8 * self.listed(),
            || first_tally.count(first, multipliers, unit),
            || second_tally.count(second, multipliers, unit),
        );
        for tally in tallies {
            (value, size) = (value + tally.value, size + tally.size);
            for (i, [row_excess, row_noise, row_curvature, _]) in tally.rows.iter().enumerate() {
                (excess[i], noise[i], curvature[i]) =
                    (excess[i] + row_excess, noise[i] + row_noise, curvature[i] + row_curvature);
            }
        }
        noise.iter_mut().for_each(|noise| *noise *= 4.0 * EPSILON);
        (at.value, at.rounding) = (value, 64.0 * EPSILON * size);
    }

    /// Maximises over one multiplier exactly. It reads the whole row, and needs no curvature.
    pub fn relax(&self, i: usize, multipliers: &mut [f64]) {
        multipliers[i] = self.balance(i, multipliers, 1.0);
    }

    /// A multiplier for all rows to start from: the least that any of a few rows needs if all others have the same.
    ///
    /// From zero, the list would hold every entry that its bounds admit.
    pub fn first_multiplier(&self) -> f64 {
        let (n, zeros) = (self.region.n, vec![0.0; self.region.n]);
        (0..n).step_by(n.div_ceil(8)).map(|i| self.balance(i, &zeros, 2.0)).fold(f64::INFINITY, f64::min)
    }

    /// The t at which row i is balanced, if its multiplier is t and its entry j shrinks by `pace` · t and multiplier j.
    fn balance(&self, i: usize, multipliers: &[f64], pace: f64) -> f64 {
        let (n, (lower, upper)) = (self.region.n, self.region.limits.sides());
        let row = &self.z[i * n..][..n];
        let excess = |t: f64| {
            let (raised, entry, weight) = self.diagonal(i, t);
            let (mut value, mut size) = (-entry, entry.abs());
            let mut decline = if raised == entry { weight.recip() } else { 0.0 };
            for j in (0..n).filter(|&j| j != i) {
                let pair = Pair::new(
                    i,
                    j,
                    row[j],
                    self.weights.at(j + i * n),
                    (lower.at(j + i * n), upper.at(j + i * n)),
                );
                let shrunk = pair.wanted - pair.give * (pace * t + multipliers[j]);
                let entry = pair.clamp(shrunk);
                value += entry;
                size += entry;
                decline += if entry == shrunk { pace * pair.give } else { 0.0 };
            }
            Sample { value, decline, rounding: EPSILON * (2.0 * size + t * decline) }
        };
        let at_zero = excess(0.0).value;
        if at_zero <= 0.0 {
            return 0.0;
        }
        // Beyond this every entry is at its least size, and the diagonal covers them or is at its bound.
        let heaviest = sweep::max_abs((0..n).map(|j| self.weights.at(j + i * n)));
        let enough =
            4.0 * heaviest * (sweep::max_abs(row.iter().copied()) + at_zero + self.diagonal(i, 0.0).1.abs());
        root::decreasing(if multipliers[i] > 0.0 { multipliers[i] } else { enough }, enough, excess)
    }

    /// Writes a feasible matrix near the Lagrangian's minimiser, and returns its duality gap.
    pub fn write(&self, multipliers: &[f64], at: &Evaluation, w: &mut [f64]) -> f64 {
        let (n, upper) = (self.region.n, self.region.limits.sides().1);
        sweep::fill(w, 0.0);
        for pair in self.pairs.iter().flatten() {
            let (i, j, entry) = (pair.i as usize, pair.j as usize, pair.clamp(pair.shrunk(multipliers)));
            if entry > 0.0 {
                (w[i + j * n], w[j + i * n]) = (pair.sign * entry, pair.sign * entry);
            }
        }
        for i in 0..n {
            w[i + i * n] = self.diagonal(i, multipliers[i]).1 + at.excess[i].max(0.0);
        }
        if (0..n).all(|i| w[i + i * n] <= upper.at(i + i * n)) {
            return self.plain_gap(multipliers, at);
        }
        self.region.repair(w);
        self.gap(multipliers, w) + at.rounding / self.unit / self.unit
    }

    /// The gap of the matrix that [`write`](Self::write) makes by raising diagonal entries alone.
    pub fn plain_gap(&self, multipliers: &[f64], at: &Evaluation) -> f64 {
        let row = |(i, (&multiplier, &excess)): (usize, (&f64, &f64))| {
            let ((raised, entry, weight), lift) = (self.diagonal(i, multiplier), excess.max(0.0));
            weight * lift * (lift + 2.0 * (entry - raised)) + 2.0 * multiplier * (lift - excess)
        };
        let gap: f64 = multipliers.iter().zip(&at.excess).enumerate().map(row).sum();
        gap.abs() + at.rounding / self.unit / self.unit
    }

    /// ‖w − z‖² minus the dual value: the Lagrangian's rise from its minimiser, plus complementarity.
    fn gap(&self, multipliers: &[f64], w: &[f64]) -> f64 {
        let n = self.region.n;
        let rise = |new: f64, old: f64, wanted: f64| (new - old) * (new + old - 2.0 * wanted);
        let mut gap = 0.0;
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let (raised, entry, weight) = self.diagonal(i, multiplier);
            gap += weight * rise(w[i + i * n], entry, raised) + 2.0 * multiplier * w[i + i * n];
        }
        for pair in self.pairs.iter().flatten() {
            let (shrunk, new) = (pair.shrunk(multipliers), w[pair.i as usize + pair.j as usize * n].abs());
            gap += (rise(new, pair.clamp(shrunk), shrunk) - 2.0 * (pair.wanted - shrunk) * new) / pair.give;
        }
        gap.abs()
    }
}
