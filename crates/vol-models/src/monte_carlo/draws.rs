//! Random numbers, many at a time.

use rand::SeedableRng;
use rand::rngs::StdRng;
use vol_math::simd::{self, Kernel, Mask, Real};

/// Generators that advance together, so that the compiler can use vector instructions.
const GENERATORS: usize = 8;
/// Uniform draws further than this from ½ take the slow branch of the normal quantile.
const CENTRAL: f64 = 0.433;
/// Draws whose tails are gathered together.
const BATCH: usize = 256;
const WORD: usize = u64::BITS as usize;

/// One block's stream of random numbers: xoshiro256++ (Blackman and Vigna 2021).
///
/// In an antithetic stream the second half of each filled slice mirrors the first, so fill one
/// slice for all the paths of a block.
#[derive(Clone, Debug)]
pub struct Draws {
    state: [[u64; GENERATORS]; 4],
    antithetic: bool,
}

impl Draws {
    pub(super) fn new(seed: u64, stream: u64, antithetic: bool) -> Self {
        let mut counter = mix(mix(seed) ^ stream);
        let mut word = |_| {
            counter = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
            mix(counter)
        };
        Self { state: std::array::from_fn(|_| std::array::from_fn(&mut word)), antithetic }
    }

    /// Fills `out` with uniform draws strictly between 0 and 1.
    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        let (fresh, mirrors) = self.split(out);
        simd::dispatch(Fill { draws: self, out: fresh, is_normal: false });
        mirrors.iter_mut().zip(fresh).for_each(|(mirror, draw)| *mirror = 1.0 - *draw);
    }

    /// Fills `out` with standard normal draws.
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        let (fresh, mirrors) = self.split(out);
        simd::dispatch(Fill { draws: self, out: fresh, is_normal: true });
        mirrors.iter_mut().zip(fresh).for_each(|(mirror, draw)| *mirror = -*draw);
    }

    fn split<'a>(&self, out: &'a mut [f64]) -> (&'a mut [f64], &'a mut [f64]) {
        out.split_at_mut(if self.antithetic { out.len().div_ceil(2) } else { out.len() })
    }

    /// A generator seeded from this stream, for laws drawn by rejection. Its draws have no mirror.
    pub(crate) fn generator(&mut self) -> StdRng {
        StdRng::seed_from_u64(self.next(u64::BITS)[0].to_bits())
    }

    /// Odd multiples of 2⁻⁵³, so that `1 − u` is exact and has the same law. `width` is 64.
    #[inline(always)]
    fn next(&mut self, width: u32) -> [f64; GENERATORS] {
        let rotate = |x: u64, by: u32| x << by | x >> (width - by);
        let [a, b, c, d] = &mut self.state;
        let mut out = [0.0; GENERATORS];
        for i in 0..GENERATORS {
            let bits = rotate(a[i].wrapping_add(d[i]), 23).wrapping_add(a[i]);
            let shifted = b[i] << 17;
            c[i] ^= a[i];
            d[i] ^= b[i];
            b[i] ^= c[i];
            a[i] ^= d[i];
            c[i] ^= shifted;
            d[i] = rotate(d[i], 45);
            out[i] = f64::from_bits(1f64.to_bits() | bits >> 12) - (1.0 - 0.5 * f64::EPSILON);
        }
        out
    }
}

struct Fill<'a> {
    draws: &'a mut Draws,
    out: &'a mut [f64],
    is_normal: bool,
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let (whole, rest) = self.out.as_chunks_mut();
        // AVX2 has no rotation, and a compiler that recognises one falls back on scalars.
        let width = std::hint::black_box(u64::BITS);
        // A copy can stay in registers.
        let mut draws = self.draws.clone();
        for chunk in whole {
            *chunk = draws.next(width);
        }
        *self.draws = draws;
        if !rest.is_empty() {
            rest.copy_from_slice(&self.draws.next(width)[..rest.len()]);
        }
        if self.is_normal {
            make_normal::<V>(self.out);
        }
    }
}

/// Replaces uniform draws by their normal quantiles. Most vectors have some lane in a tail, so the
/// tails are gathered into vectors of their own.
#[inline(always)]
pub(crate) fn make_normal<V: Real>(draws: &mut [f64]) {
    for draws in draws.chunks_mut(BATCH) {
        let mut words = [0_u64; BATCH / WORD];
        for (i, lanes) in (0..).step_by(V::LANES).zip(draws.chunks_mut(V::LANES)) {
            let uniform = V::load(lanes);
            let is_tail = (uniform - 0.5).abs().greater_than(CENTRAL);
            let normal = V::select(is_tail, 0.5, uniform).inverse_normal_cdf();
            V::select(is_tail, uniform, normal).store(lanes);
            words[i / WORD] |= u64::from(is_tail.bits() & ((1 << lanes.len()) - 1)) << (i % WORD);
        }
        let (mut tails, mut places, mut count) = ([0.5; BATCH], [0_u8; BATCH], 0);
        for (first, mut word) in (0..).step_by(WORD).zip(words) {
            while word != 0 {
                let place = first + word.trailing_zeros() as usize;
                (tails[count], places[count]) = (draws[place], place as u8);
                (count, word) = (count + 1, word & (word - 1));
            }
        }
        for lanes in tails[..count.next_multiple_of(V::LANES)].chunks_exact_mut(V::LANES) {
            V::load(lanes).inverse_normal_cdf().store(lanes);
        }
        for i in 0..count {
            draws[usize::from(places[i])] = tails[i];
        }
    }
}

/// The output function of SplitMix64 (Steele, Lea and Flood 2014).
fn mix(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

#[test]
fn normal_draws_are_the_quantiles_of_the_uniform_ones_at_any_length() {
    for (level, count) in simd::Level::available().flat_map(|l| [0, 5, 64, 601].map(|n| (l, n))) {
        let (mut uniforms, mut normals) = (vec![0.0; count], vec![0.0; count]);
        Draws::new(1, 2, false).fill_uniform(&mut uniforms);
        level.force(|| Draws::new(1, 2, false).fill_normal(&mut normals));
        for (uniform, normal) in uniforms.into_iter().zip(normals) {
            assert!((vol_math::special::normal_cdf(normal) - uniform).abs() < 1e-15, "{level}");
        }
    }
}
