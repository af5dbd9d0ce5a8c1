use crate::parts::Derivative;
use crate::{Penalty, Point, PointMut};

/// The largest entry. It levels the top.
#[derive(Penalty)]
#[penalty(value = Self::largest, prox = Self::clip, derivative = Self::level)]
pub(super) struct Max;

/// The level above which some values have this much in all, by Michelot's iteration.
pub(super) fn level_of(mut values: Vec<f64>, excess: f64) -> f64 {
    loop {
        let count = values.len();
        let level = (values.iter().sum::<f64>() - excess) / count as f64;
        values.retain(|value| *value > level);
        if values.is_empty() || values.len() == count {
            return level;
        }
    }
}

/// The derivative where the entries that were clipped move as one, each with the sign of what it lost.
pub(super) fn together(z: Point, answer: Point) -> Derivative {
    let clipped: Vec<(usize, f64)> =
        (0..z.len()).filter(|&k| z[k] != answer[k]).map(|k| (k, (z[k] - answer[k]).signum())).collect();
    Derivative::new(move |v| {
        let mean = clipped.iter().map(|&(k, sign)| sign * v[k]).sum::<f64>() / clipped.len() as f64;
        clipped.iter().for_each(|&(k, sign)| v[k] = sign * mean);
    })
}

impl Max {
    fn largest(&self, x: Point) -> f64 {
        x.max()
    }

    fn clip(&self, step: f64, mut z: PointMut) {
        let level = level_of(z.iter().copied().collect(), step);
        z.apply(|entry| *entry = if *entry < level { *entry } else { level });
    }

    fn level(&self, _: f64, z: Point, answer: Point) -> Option<Derivative> {
        Some(together(z, answer))
    }
}
