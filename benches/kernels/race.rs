//! Side-by-side timing of code that must give the same matrix.

use std::time::{Duration, Instant};

use faer::Par;

pub const HEADER: &str = "| Kernel | Job | Size | sgp (µs) | faer (µs) | Ratio |\n|---|---|---|---|---|---|";

/// The best of many turns is the time on an idle machine, if any turn met one.
const LEAST_TURNS: usize = 15;
const LEAST_TIME: Duration = Duration::from_secs(2);

/// One way to do a job with faer.
pub type Peer<'a, T> = &'a (dyn Fn(&mut [T], Par) + Sync);

#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    is_first_call: bool,
}

impl Kernel {
    pub fn new(name: &'static str) -> Self {
        Self { name, is_first_call: false }
    }

    /// For a job that a solve does once. Each turn gets new threads, since faer keeps a buffer in each thread and
    /// only the first call pays for its pages.
    pub fn first_call(self) -> Self {
        Self { is_first_call: true, ..self }
    }

    /// Prints a row. Each turn starts from a copy of `start`, which is not timed.
    ///
    /// faer's time is that of its best way, on one thread or on all.
    pub fn race<T: Copy + Send + Into<f64>>(
        self,
        (job, size): (&str, String),
        start: &[T],
        mut ours: impl FnMut(&mut [T]) + Send,
        peers: &[Peer<T>],
    ) {
        let mut out = start.to_vec();
        let mut expected = start.to_vec();
        ours(&mut expected);
        let (began, mut own, mut other, mut turns) = (Instant::now(), f64::INFINITY, f64::INFINITY, 0);
        while turns < LEAST_TURNS || began.elapsed() < LEAST_TIME {
            for (peer, par) in peers.iter().flat_map(|peer| [(peer, Par::Seq), (peer, Par::rayon(0))]) {
                own = own.min(self.time(&mut out, start, &mut ours));
                other = other.min(self.time(&mut out, start, |out| peer(out, par)));
                assert!(turns > 0 || agree(&out, &expected), "the results of `{}` differ", self.name);
            }
            turns += 1;
        }
        let digits = if own < 100.0 { 1 } else { 0 };
        println!(
            "| `{}` | {job} | {size} | {own:.digits$} | {other:.digits$} | {:.2} |",
            self.name,
            other / own
        );
    }

    /// In microseconds.
    fn time<T: Copy + Send>(self, out: &mut [T], start: &[T], work: impl FnOnce(&mut [T]) + Send) -> f64 {
        out.copy_from_slice(start);
        let timed = || {
            let before = Instant::now();
            work(std::hint::black_box(out));
            before.elapsed().as_secs_f64() * 1e6
        };
        if self.is_first_call {
            rayon::ThreadPoolBuilder::new().build().unwrap().install(timed)
        } else {
            timed()
        }
    }
}

/// To three digits, which is all that the 16-bit kernel promises.
fn agree<T: Copy + Into<f64>>(a: &[T], b: &[T]) -> bool {
    let size = b.iter().map(|&entry| entry.into().abs()).fold(0.0, f64::max);
    a.iter().zip(b).all(|(&a, &b)| (a.into() - b.into()).abs() <= 1e-3 * size)
}
