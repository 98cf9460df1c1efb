//! Variances that survive a singular matrix.

#[cfg(feature = "lapack")]
use super::lapack::decompose;

/// Singular values below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-13;
/// A unit vector with more than this squared length in the null space is not determined.
const NULL_SHARE: f64 = 1e-6;

/// A singular value, and its right singular vector.
pub(super) struct Term {
    pub value: f64,
    pub right: Vec<f64>,
}

#[cfg(not(feature = "lapack"))]
fn decompose(matrix: &[f64], rows: usize, columns: usize) -> Option<Vec<Term>> {
    const MAX_SWEEPS: usize = 100_000;
    let matrix = nalgebra::DMatrix::from_row_slice(rows, columns, matrix);
    let svd = matrix.try_svd_unordered(false, true, f64::EPSILON, MAX_SWEEPS)?;
    let right = svd.v_t?;
    let term =
        |(i, &value): (usize, &f64)| Term { value, right: right.row(i).iter().copied().collect() };
    Some(svd.singular_values.iter().enumerate().map(term).collect())
}

fn significant_terms(matrix: &[f64], rows: usize, columns: usize) -> Option<Vec<Term>> {
    if matrix.is_empty() || matrix.len() != rows * columns || !matrix.iter().all(|x| x.is_finite())
    {
        return None;
    }
    let mut terms = decompose(matrix, rows, columns)?;
    let largest = terms.iter().fold(0.0, |largest, term| term.value.max(largest));
    terms.retain(|term| term.value > RANK_TOLERANCE * largest);
    Some(terms)
}

/// The diagonal of the inverse of a symmetric positive semidefinite matrix: the variances, if it is
/// an information matrix. An entry is infinite where the matrix leaves that coordinate undetermined.
/// `None` if the matrix is not `size × size` or not finite.
pub fn inverse_diagonal(matrix: &[f64], size: usize) -> Option<Vec<f64>> {
    let scale = |i: usize| Some(matrix.get(i * size + i)?.max(f64::MIN_POSITIVE).sqrt().recip());
    let scales: Vec<f64> = (0..size).map(scale).collect::<Option<_>>()?;
    let entry =
        |(at, x): (usize, &f64)| Some(x * scales.get(at.checked_div(size)?)? * scales[at % size]);
    let scaled: Vec<f64> = matrix.iter().enumerate().map(entry).collect::<Option<_>>()?;
    if let Some(factor) = super::Cholesky::new(scaled.clone(), size) {
        let inflation = |i: usize| {
            let mut column: Vec<f64> = (0..size).map(|j| f64::from(i == j)).collect();
            factor.solve_lower(&mut column);
            let inflation = super::dot(&column, &column);
            (inflation * RANK_TOLERANCE < 1.0).then(|| inflation * scales[i] * scales[i])
        };
        if let variances @ Some(_) = (0..size).map(inflation).collect() {
            return variances;
        }
    }
    let terms = significant_terms(&scaled, size, size)?;
    let variance = |i: usize| {
        let seen: f64 = terms.iter().map(|term| term.right[i].powi(2)).sum();
        let sum: f64 = terms.iter().map(|term| term.right[i].powi(2) / term.value).sum();
        if seen < 1.0 - NULL_SHARE { f64::INFINITY } else { sum * scales[i] * scales[i] }
    };
    Some((0..size).map(variance).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undetermined_coordinates_have_infinite_variance() {
        let regular = inverse_diagonal(&[2.0, 1.0, 1.0, 3.0], 2).unwrap();
        assert!((regular[0] - 0.6).abs() < 1e-14 && (regular[1] - 0.4).abs() < 1e-14);
        let twins = inverse_diagonal(&[1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 4.0], 3).unwrap();
        assert!(twins[0].is_infinite() && twins[1].is_infinite());
        assert!((twins[2] - 0.25).abs() < 1e-14);
    }
}
