//! Medians. Each is one of the values given, never a mean of two.

/// The middle value, or the upper of the middle two. `None` if there are no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Of `(value, weight)` pairs, the least value with half the weight at or below it. `None` if there
/// are no pairs, or a weight is NaN.
pub fn weighted_median(points: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    let mut points: Vec<(f64, f64)> = points.into_iter().collect();
    points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut remaining = 0.5 * points.iter().map(|point| point.1).sum::<f64>();
    let middle = points.into_iter().find(|point| {
        remaining -= point.1;
        remaining <= 0.0
    });
    middle.map(|point| point.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_odd_even_and_no_counts() {
        assert_eq!(median([9.0, 1.0, 4.0]), Some(4.0));
        assert_eq!(median([9.0, 1.0, 4.0, 2.0]), Some(4.0));
        assert_eq!(median([]), None);
    }

    #[test]
    fn a_heavy_value_is_the_weighted_median() {
        assert_eq!(weighted_median([(9.0, 5.0), (1.0, 2.0), (4.0, 2.0)]), Some(9.0));
        assert_eq!(weighted_median([(9.0, 1.0), (1.0, 1.0)]), Some(1.0));
        assert_eq!(weighted_median([]), None);
    }
}
