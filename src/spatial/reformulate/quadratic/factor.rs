//! Writes a semidefinite quadratic form as a sum of squares.

/// A remaining entry below this share of its diagonals is the factorisation's own rounding.
const ROUNDING: f64 = 1e-14;
/// A pivot below this share of its first value ends the factorisation. What remains is kept as
/// products, so that a matrix that is semidefinite only to the digits of its data still counts.
const SMALLEST_PIVOT: f64 = 1e-7;

/// `weight * (x[pivot] + sum of coefficient * x[index])^2`.
pub struct Square {
    pub weight: f64,
    pub pivot: usize,
    pub others: Vec<(usize, f64)>,
}

/// The form is the sum of the squares and of `coefficient * x[i] * x[j]` over the remainder.
pub struct Factored {
    pub squares: Vec<Square>,
    pub remainder: Vec<(usize, usize, f64)>,
    /// Whether some direction of the form is flat and rounding noise was dropped along it.
    pub is_blurred: bool,
}

/// LDL' with diagonal pivoting of the symmetric `matrix`, which is `size` by `size`. By the law of
/// inertia the weights have the signs of the eigenvalues: `None` if some are clearly negative.
pub fn factor(mut matrix: Vec<f64>, size: usize) -> Option<Factored> {
    let diagonal: Vec<f64> = (0..size).map(|index| matrix[index * (size + 1)]).collect();
    if diagonal.iter().any(|&entry| entry <= 0.0) {
        return None;
    }
    let (mut open, mut squares): (Vec<usize>, _) = ((0..size).collect(), Vec::new());
    loop {
        let share = |index: usize| matrix[index * (size + 1)] / diagonal[index];
        // The first of equals, so that a band matrix keeps its band.
        let best = open
            .iter()
            .copied()
            .min_by(|&a, &b| share(b).total_cmp(&share(a)));
        let Some(pivot) = best.filter(|&index| share(index) > SMALLEST_PIVOT) else {
            break;
        };
        open.retain(|&index| index != pivot);
        let weight = matrix[pivot * (size + 1)];
        let others = open
            .iter()
            .map(|&index| (index, matrix[pivot * size + index] / weight));
        let others: Vec<_> = others.filter(|term| term.1 != 0.0).collect();
        for &(row, left) in &others {
            others.iter().for_each(|&(column, right)| {
                matrix[row * size + column] -= weight * (left * right)
            });
        }
        squares.push(Square {
            weight,
            pivot,
            others,
        });
    }
    let mut factored = Factored {
        squares,
        remainder: Vec::new(),
        is_blurred: false,
    };
    for (position, &row) in open.iter().enumerate() {
        for &column in &open[position..] {
            let entry = matrix[row * size + column];
            match entry.abs() / (diagonal[row] * diagonal[column]).sqrt() {
                share if share <= ROUNDING => factored.is_blurred |= share > 0.0,
                share if share <= 10.0 * SMALLEST_PIVOT => {
                    factored.remainder.push((
                        row,
                        column,
                        if row == column { entry } else { 2.0 * entry },
                    ));
                }
                _ => return None,
            }
        }
    }
    Some(factored)
}
