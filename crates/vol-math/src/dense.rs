//! Small dense linear algebra on slices. Matrices are stored row by row.
//!
//! [`Cholesky`] is always there. The `dense` feature adds what needs a singular value
//! decomposition, from nalgebra or, with the `lapack` feature, from the system's OpenBLAS.

#[cfg(feature = "lapack")]
mod lapack;
#[cfg(feature = "dense")]
mod svd;

#[cfg(feature = "dense")]
pub use svd::inverse_diagonal;

/// The dot product, summed in an order that vectorises and is the same on every machine.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    if a.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (x, y) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// The factor `L` of a symmetric positive definite matrix `L Lᵀ`.
#[derive(Clone, Debug)]
pub struct Cholesky {
    size: usize,
    /// The lower triangle, with the reciprocals of the diagonal.
    factor: Vec<f64>,
    /// Where each row's leading zeros end. The factor keeps them, so a banded matrix is cheap.
    starts: Vec<usize>,
}

impl Cholesky {
    /// Factors a `size × size` matrix, of which only the lower triangle is read.
    /// `None` if it has another size or is not positive definite.
    pub fn new(mut matrix: Vec<f64>, size: usize) -> Option<Self> {
        if matrix.len() != size * size {
            return None;
        }
        let mut starts = vec![0; size];
        for i in 0..size {
            let (above, row) = matrix.split_at_mut(i * size);
            let start = row[..i].iter().position(|&x| x != 0.0).unwrap_or(i);
            starts[i] = start;
            for j in start..i {
                let earlier = &above[j * size..=j * size + j];
                row[j] = (row[j] - dot(&row[start..j], &earlier[start..])) * earlier[j];
            }
            let pivot = row[i] - dot(&row[start..i], &row[start..i]);
            if !(pivot > 0.0 && pivot.is_finite()) {
                return None;
            }
            row[i] = 1.0 / pivot.sqrt();
        }
        Some(Self { size, factor: matrix, starts })
    }

    /// Replaces `vector` by the solution of `L Lᵀ x = vector`.
    ///
    /// # Panics
    /// If `vector` is shorter than the matrix's side.
    pub fn solve(&self, vector: &mut [f64]) {
        self.solve_lower(vector);
        self.solve_upper(vector);
    }

    pub(crate) fn solve_lower(&self, vector: &mut [f64]) {
        for i in 0..self.size {
            let row = &self.factor[i * self.size..];
            let start = self.starts[i];
            vector[i] = (vector[i] - dot(&row[start..i], &vector[start..])) * row[i];
        }
    }

    pub(crate) fn solve_upper(&self, vector: &mut [f64]) {
        for i in (0..self.size).rev() {
            let row = &self.factor[i * self.size..];
            vector[i] *= row[i];
            let (known, start) = (vector[i], self.starts[i]);
            vector[start..i].iter_mut().zip(&row[start..]).for_each(|(x, l)| *x -= l * known);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cholesky_solves_and_refuses_an_indefinite_matrix() {
        let matrix = vec![4.0, 2.0, -2.0, 2.0, 10.0, 5.0, -2.0, 5.0, 9.0];
        let mut vector = [2.0, 37.0, 35.0];
        Cholesky::new(matrix, 3).unwrap().solve(&mut vector);
        assert!(vector.iter().zip([1.0, 2.0, 3.0]).all(|(x, y)| (x - y).abs() < 1e-14));
        assert!(Cholesky::new(vec![1.0, 2.0, 2.0, 1.0], 2).is_none());
    }
}
