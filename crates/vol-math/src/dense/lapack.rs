//! The singular value decomposition from LAPACK.

use ndarray::ArrayView2;
use ndarray_linalg::{JobSvd, SVDDC};

use super::svd::Term;

pub(super) fn decompose(matrix: &[f64], rows: usize, columns: usize) -> Option<Vec<Term>> {
    let matrix = ArrayView2::from_shape((rows, columns), matrix).ok()?;
    let (_, values, right) = matrix.svddc(JobSvd::Some).ok()?;
    let right = right?;
    let term = |(i, &value): (usize, &f64)| Term { value, right: right.row(i).to_vec() };
    Some(values.iter().enumerate().map(term).collect())
}
