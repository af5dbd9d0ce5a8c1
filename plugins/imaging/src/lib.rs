//! Image restoration.

use sgp::Error;
use sgp::prelude::*;

problem! {
    /// Undoes a known blur in an image of counts.
    ///
    /// It minimises Σ g log(g/μ) + μ − g + tv · TV(x), where g is the image and μ = psf ∗ x + background, over x ≥ 0.
    /// With `tv` at 0, the minimiser under a wide blur is mostly noise. For a photograph, use `edges=reflect`.
    poisson_deblur<
        /// The height of the image.
        rows: usize = 64,
        /// Its width.
        columns: usize = 64,
        /// The height of the point spread function.
        psf_rows: usize = 5,
        /// Its width.
        psf_columns: usize = 5,
        /// The expected count of a pixel that sees nothing.
        #[range(0.0..)]
        background: f64 = 0,
        /// The price of the total variation. A larger one gives flatter regions and less noise.
        #[range(0.0..)]
        #[omit_default]
        tv: f64 = 0,
        /// What lies beyond an edge: the opposite one, or the mirror image, in which the edge pixel repeats.
        #[one_of("periodic", "reflect")]
        #[omit_default]
        edges: &str = "periodic",
    > {
        let flaws: Matrix[psf_rows, psf_columns] = uniform(0.9, 1.1);
        /// The point spread function, centred at its row ⌊rows/2⌋ and column ⌊columns/2⌋, from 0.
        #[range(0.0..)]
        data psf: Matrix[psf_rows, psf_columns] = { bell(flaws) };
        let luck: Matrix[rows, columns] = uniform(0, 1);
        let noise: Matrix[rows, columns] = normal(0, 1);
        let mirrored: Scalar = { f64::from(edges == "reflect") };
        let expected = abs(convolve(psf, 5000 * luck^200, mirrored) + background);
        let noisy = expected + hadamard(sqrt(expected), noise);
        /// g: the count of each pixel.
        #[range(0.0..)]
        data image: Matrix[rows, columns] = { noisy.map(|count| count.round().max(0.0)) };
        let gain = sum(psf);
        let checked = { if gain == 0.0 { return Err(Error::data("psf", "is zero everywhere")); } };
        let level = mean(image);
        /// The restored image.
        var x: Matrix[rows, columns] = max(level - background, 1e-3 * level) / gain;
        let blurred = convolve(psf, x, mirrored) + background;
        minimize kl_div(image, blurred) + tv * tv(x);
        subject to x >= 0;
        report {
            /// The sum of the restored image.
            figure flux = sum(x);
            /// The sum of `psf`. The restored image is in counts over this.
            figure psf_sum = gain;
            /// The brightest pixel.
            figure peak = norm_inf(x);
            /// Twice the divergence over the number of pixels. Near 1, the fit is as close as the noise allows.
            figure discrepancy = 2 * kl_div(image, blurred) / (rows * columns);
            /// μ: the counts that the restored image predicts.
            output fitted = blurred;
        }
    }
}

/// A narrow Gaussian that sums to 1, with each entry off by a factor.
fn bell(factors: &DMatrix<f64>) -> DMatrix<f64> {
    let (rows, columns) = factors.shape();
    let bell = factors.map_with_location(|i, j, factor| {
        let square = i.abs_diff(rows / 2).pow(2) + j.abs_diff(columns / 2).pow(2);
        factor * 0.5_f64.powi(square.min(1000) as i32)
    });
    &bell / bell.sum()
}
