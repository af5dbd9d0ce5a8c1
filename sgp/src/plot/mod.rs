//! Pictures as SVG, in black and a few colours, with every line also marked by its dashes and its symbol.

mod axis;
mod bars;
mod canvas;
mod chart;
mod heat;
mod run;
mod sweep;

pub(crate) use self::axis::Scale;
pub(crate) use self::canvas::escaped;
pub(crate) use self::chart::{Chart, Join, Series};
pub(crate) use self::run::run;
pub(crate) use self::sweep::{Sweep, sweep};

/// The part of a panel that holds the data.
#[derive(Clone, Copy)]
struct Frame {
    left: f64,
    top: f64,
    right: f64,
    bottom: f64,
}

/// The size of a panel, without a legend.
const PANEL: (f64, f64) = (480.0, 340.0);

impl Frame {
    const USUAL: Self = Self { left: 78.0, top: 36.0, right: PANEL.0 - 22.0, bottom: PANEL.1 - 52.0 };
}
