//! The best point that a run has left behind, since a search with slack may go uphill.

use crate::ledger::keep_fields;
use crate::linalg::sweep;
use crate::memory::fit;

pub(super) struct Best {
    pub x: Vec<f64>,
    pub value: f64,
    pub stationarity: f64,
}

keep_fields!(Best { x, value, stationarity });

impl Best {
    pub const NONE: Self = Self { x: Vec::new(), value: f64::INFINITY, stationarity: f64::INFINITY };

    pub fn offer(&mut self, x: &[f64], value: f64, stationarity: f64) {
        if value < self.value {
            fit(&mut self.x, x.len());
            sweep::copy(&mut self.x, x);
            (self.value, self.stationarity) = (value, stationarity);
        }
    }
}
