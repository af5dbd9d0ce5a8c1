//! Random numbers that are the same on every platform and in every release.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A stream of random numbers. Changing how it draws would change every generated instance.
pub struct Random(ChaCha8Rng);

impl Random {
    /// The stream with this name under this seed. Streams do not affect one another.
    pub fn new(seed: u64, name: &str) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        generator.set_stream(name.bytes().fold(0xcbf2_9ce4_8422_2325, fnv));
        Self(generator)
    }

    /// A number from `low` up to `high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let share = (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        low + (high - low) * share
    }

    /// A normal number, by the Box-Muller transform in portable arithmetic.
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = (-2.0 * libm::log(self.uniform(1.0, 0.0))).sqrt();
        mean + deviation * radius * libm::cos(self.uniform(0.0, std::f64::consts::TAU))
    }
}
