//! Watching a run.

/// One iteration. The last of a run is its final point.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// k, from 0.
    pub iteration: usize,
    /// f(xᵏ), as it was written.
    pub objective: f64,
    /// νₖ.
    pub slack: f64,
    /// ⟨∇f(xᵏ), wᵏ − xᵏ⟩, or NaN if there is no wᵏ.
    pub slope: f64,
    /// αₖ, or NaN if there is no wᵏ.
    pub alpha: f64,
    /// τₖ, except at the final point.
    pub tau: Option<f64>,
    /// The estimate of the relative distance to a solution.
    pub stationarity: f64,
    /// Evaluations of the objective so far.
    pub evaluations: u64,
    /// The projections' effort so far.
    pub projection_work: u64,
    /// The time so far.
    pub seconds: f64,
}

impl Progress {
    pub(super) const UNKNOWN: Self = Self {
        iteration: 0,
        objective: f64::NAN,
        slack: 0.0,
        slope: f64::NAN,
        alpha: f64::NAN,
        tau: None,
        stationarity: f64::INFINITY,
        evaluations: 0,
        projection_work: 0,
        seconds: 0.0,
    };
}

/// Sees every iteration of a run. Any `FnMut(&Progress)` is one.
pub trait Observer: Send {
    /// Called once for each iterate.
    fn observe(&mut self, progress: &Progress);
}

impl<F: FnMut(&Progress) + Send> Observer for F {
    fn observe(&mut self, progress: &Progress) {
        self(progress);
    }
}
