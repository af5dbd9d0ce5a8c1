//! The cheapest plan, by successive shortest paths. With unit sums this is the Hungarian method.

use super::Margins;
use crate::linalg::sweep;
use crate::parts::Oracle;

/// Each column sends its mass to the rows. A row's price keeps every edge in use among its column's cheapest.
struct Network<'a> {
    cost: Vec<f64>,
    flow: &'a mut [f64],
    prices: Vec<f64>,
    /// What each row still takes.
    room: Vec<f64>,
}

/// A tree of shortest paths. Row i is reached from a column, and a column by taking back its flow to a row.
struct Tree {
    column_before: Vec<usize>,
    row_before: Vec<Option<usize>>,
    end: usize,
}

impl Network<'_> {
    /// Dijkstra's search from a column to the nearest row with room, which also updates the prices.
    fn search(&mut self, source: usize) -> Option<Tree> {
        let (m, n) = (self.prices.len(), self.cost.len() / self.prices.len());
        let reduced = |i: usize, j: usize| self.cost[i + j * m] - self.prices[i];
        let mut distances: Vec<f64> = (0..m).map(|i| reduced(i, source)).collect();
        let mut tree = Tree { column_before: vec![source; m], row_before: vec![None; n], end: 0 };
        let (mut open, mut settled): (Vec<usize>, Vec<usize>) = ((0..m).collect(), Vec::new());
        loop {
            // Among equals, a row with room ends the search.
            let key = |k: &usize| (distances[open[*k]], self.room[open[*k]] <= 0.0);
            let nearest = (0..open.len()).reduce(|best, k| if key(&k) < key(&best) { k } else { best })?;
            let row = open.swap_remove(nearest);
            if self.room[row] > 0.0 {
                settled.iter().for_each(|&i| self.prices[i] += distances[i] - distances[row]);
                return Some(Tree { end: row, ..tree });
            }
            settled.push(row);
            for j in (0..n).filter(|&j| j != source && self.flow[row + j * m] > 0.0) {
                if tree.row_before[j].is_none() {
                    tree.row_before[j] = Some(row);
                    let base = distances[row] - reduced(row, j);
                    for &i in &open {
                        if base + reduced(i, j) < distances[i] {
                            (distances[i], tree.column_before[i]) = (base + reduced(i, j), j);
                        }
                    }
                }
            }
        }
    }

    /// Sends as much of `supply` along the path as it can carry, and returns that amount.
    fn send(&mut self, tree: &Tree, supply: f64) -> f64 {
        let m = self.prices.len();
        let rows = || std::iter::successors(Some(tree.end), |&row| tree.row_before[tree.column_before[row]]);
        let taken_back =
            || rows().zip(rows().skip(1)).map(|(row, before)| before + tree.column_before[row] * m);
        let amount = taken_back().map(|edge| self.flow[edge]).fold(supply.min(self.room[tree.end]), f64::min);
        rows().for_each(|row| self.flow[row + tree.column_before[row] * m] += amount);
        taken_back().for_each(|edge| self.flow[edge] -= amount);
        self.room[tree.end] -= amount;
        amount
    }
}

impl Oracle for Margins {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let (unit, (rows, columns)) =
            (sweep::norm(cost).max(f64::MIN_POSITIVE), self.sums.split_at(self.rows));
        let cost = cost.iter().map(|cost| cost / unit).collect();
        let mut network = Network { cost, flow: vertex, prices: vec![0.0; self.rows], room: rows.to_vec() };
        for (source, mut supply) in columns.iter().copied().enumerate() {
            while supply > 0.0
                && let Some(tree) = network.search(source)
            {
                supply -= network.send(&tree, supply);
            }
        }
    }
}
