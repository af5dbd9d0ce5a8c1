//! The expected counts ⟨ψ|X|ψ⟩ of polarisation settings, as a linear operator.
//!
//! Each ψ is a product over the qubits. So all 6ᵠ values come from one small map applied to each qubit in turn,
//! which for six qubits is some 600 times cheaper than taking the settings one by one.

use sgp::Error;
use sgp::nalgebra::Complex;
use sgp::prelude::*;

use crate::hermitian::unpacked;

const LETTERS: &str = "HVDALR";
const MOST_QUBITS: usize = 6;

type Number = Complex<f64>;

#[derive(Clone)]
pub(crate) struct Measurements {
    qubits: usize,
    /// Each setting as a number in base 6, with the first qubit's letter as its highest digit.
    settings: Vec<usize>,
    pub counts: Vec<f64>,
    /// An array with one index for each qubit, and room for the next.
    tensors: [Vec<Number>; 2],
}

impl Measurements {
    pub fn new(table: &Array) -> Result<Self, Error> {
        let wrong = |reason: String| Err(Error::data("counts", reason));
        let (Some(labels), (_, 1)) = (table.row_labels(), table.shape()) else {
            return wrong("must have rows of a setting and one count, as in `HV,324`".to_owned());
        };
        let (qubits, mut settings) = (labels[0].chars().count(), Vec::new());
        for (row, (label, count)) in (1..).zip(labels.iter().zip(table.entries())) {
            let digits: Option<Vec<usize>> =
                label.chars().map(|letter| LETTERS.find(letter.to_ascii_uppercase())).collect();
            let fault = match digits {
                None => "has a letter that is none of H, V, D, A, R and L".to_owned(),
                Some(digits) if !(1..=MOST_QUBITS).contains(&digits.len()) => {
                    format!("must be for 1 to {MOST_QUBITS} qubits")
                }
                Some(digits) if digits.len() != qubits => {
                    format!("is for {} qubits, but the first is for {qubits}", digits.len())
                }
                Some(_) if count.is_nan() => "has no count".to_owned(),
                Some(digits) => {
                    settings.push(digits.into_iter().fold(0, |number, digit| 6 * number + digit));
                    continue;
                }
            };
            return wrong(format!("has a bad setting at row {row}: `{label}` {fault}"));
        }
        if table.entries().iter().all(|count| *count == 0.0) {
            return wrong("are all zero, which fits every state".to_owned());
        }
        Ok(Self { qubits, settings, counts: table.entries().to_vec(), tensors: Default::default() })
    }

    pub fn dimension(&self) -> usize {
        1 << self.qubits
    }

    /// Where the entry in a row and a column lies in a tensor whose index for a qubit is 2 · row bit + column bit.
    fn position(&self, row: usize, column: usize) -> usize {
        (0..self.qubits).map(|bit| (2 * (row >> bit & 1) + (column >> bit & 1)) << (2 * bit)).sum()
    }

    /// Maps the index of every qubit. Each round takes the lowest one and makes it the highest.
    fn transform<const FROM: usize, const TO: usize>(
        &mut self,
        map: impl Fn(&[Number; FROM]) -> [Number; TO],
    ) {
        let [tensor, next] = &mut self.tensors;
        for _ in 0..self.qubits {
            let stride = tensor.len() / FROM;
            next.resize(stride * TO, Number::ZERO);
            for (k, group) in tensor.as_chunks().0.iter().enumerate() {
                map(group)
                    .into_iter()
                    .enumerate()
                    .for_each(|(digit, value)| next[k + digit * stride] = value);
            }
            std::mem::swap(tensor, next);
        }
    }
}

impl Operator for Measurements {
    fn apply(&mut self, x: Point, mut out: PointMut) {
        let (d, matrix) = (self.dimension(), unpacked(x));
        self.tensors[0].resize(d * d, Number::ZERO);
        for (k, entry) in matrix.iter().enumerate() {
            let position = self.position(k % d, k / d);
            self.tensors[0][position] = *entry;
        }
        self.transform(|&[hh, hv, vh, vv]| {
            let (mean, diagonal, circular) = (0.5 * (hh + vv), 0.5 * (hv + vh), 0.5 * Number::I * (hv - vh));
            [hh, vv, mean + diagonal, mean - diagonal, mean + circular, mean - circular]
        });
        // A setting that the state rules out may come back just below zero, outside the likelihood's domain.
        let rounding = 1e-13 * x.amax();
        for (out, setting) in out.iter_mut().zip(&self.settings) {
            let value = self.tensors[0][*setting].re;
            *out = if value > -rounding { value.max(0.0) } else { value };
        }
    }

    fn adjoint(&mut self, y: Point, mut out: PointMut) {
        self.tensors[0].clear();
        self.tensors[0].resize(6_usize.pow(self.qubits as u32), Number::ZERO);
        y.iter().zip(&self.settings).for_each(|(weight, setting)| self.tensors[0][*setting] += weight);
        self.transform(|&[h, v, d, a, l, r]| {
            let (mean, diagonal, circular) =
                (0.5 * (d + a + l + r), 0.5 * (d - a), 0.5 * Number::I * (l - r));
            [h + mean, diagonal - circular, diagonal + circular, v + mean]
        });
        let d = self.dimension();
        for (k, out) in out.iter_mut().enumerate() {
            let entry = self.tensors[0][self.position(k % d, k / d)];
            *out = entry.re + entry.im;
        }
    }
}

/// The counts of a slightly mixed Bell state in all 36 settings, from as many normal draws.
pub(crate) fn example(noise: &DVector<f64>) -> Result<Array, Error> {
    let labels: Vec<String> = LETTERS
        .chars()
        .flat_map(|first| LETTERS.chars().map(move |second| format!("{first}{second}")))
        .collect();
    let table = |counts: DVector<f64>| Array::from(counts).labelled(Some(&labels), None);
    let state =
        DMatrix::from_fn(4, 4, |i, j| 475.0 * f64::from(i % 3 == 0 && j % 3 == 0) + 12.5 * f64::from(i == j));
    let mut means = DMatrix::zeros(labels.len(), 1);
    Measurements::new(&table(DVector::repeat(labels.len(), 1.0))?)?
        .apply(state.as_view(), means.as_view_mut());
    table(noise.zip_map(&means.column(0), |draw, mean| (mean + mean.sqrt() * draw).round().max(0.0)))
}
