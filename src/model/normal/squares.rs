//! Recovers squared differences from an expanded polynomial.

use super::{AtomId, Exact, Factor, Polynomial, Term};

/// `weight * (x[first] - x[second] + shift)^2`, with `first < second`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SquaredDifference {
    /// Of either sign, never zero.
    pub weight: Exact,
    pub first: usize,
    pub second: usize,
    pub shift: Exact,
}

/// A polynomial, written exactly as the sum of `squares` and `remainder`.
#[derive(Clone, Debug)]
pub struct SquaredDifferences {
    pub squares: Vec<SquaredDifference>,
    /// Keeps the cancelled atoms.
    pub remainder: Polynomial,
}

impl Polynomial {
    /// Takes out a square for each product `x y` that the terms `x^2` and `y^2` can pay for.
    /// The square is shifted when the terms `x` and `y` have opposite coefficients.
    pub fn squared_differences(&self) -> SquaredDifferences {
        let mut rest = self.terms().to_vec();
        let mut constant = Exact::ZERO;
        let mut squares = Vec::new();
        let place = |variable, power| {
            self.place(&[Factor {
                atom: AtomId::variable(variable),
                power,
            }])
        };
        for (product, term) in self.terms().iter().enumerate() {
            let Some((first, second)) = term.variable_pair() else {
                continue;
            };
            let weight = &term.coefficient / &Exact::from(-2);
            let can_pay = |&place: &usize| {
                let held = &rest[place].coefficient;
                held.is_negative() == weight.is_negative() && held.abs() >= weight.abs()
            };
            let Some((a, b)) = place(first, 2)
                .filter(can_pay)
                .zip(place(second, 2).filter(can_pay))
            else {
                continue;
            };
            rest[product].coefficient = Exact::ZERO;
            for place in [a, b] {
                rest[place].coefficient = &rest[place].coefficient - &weight;
            }
            let mut shift = Exact::ZERO;
            if let Some((a, b)) = place(first, 1).zip(place(second, 1))
                && rest[a].coefficient == -&rest[b].coefficient
            {
                shift = &rest[b].coefficient / &term.coefficient;
                constant = &constant - &(&weight * &(&shift * &shift));
                rest[a].coefficient = Exact::ZERO;
                rest[b].coefficient = Exact::ZERO;
            }
            squares.push(SquaredDifference {
                weight,
                first,
                second,
                shift,
            });
        }
        rest.push(Term::new(constant, &[]));
        let remainder = Polynomial::with_cancelled(rest, self.cancelled().to_vec());
        SquaredDifferences { squares, remainder }
    }
}
