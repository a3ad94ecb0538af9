//! Valid inequalities.

/// `sum of coefficient * column <= upper`, sorted by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub upper: f64,
}

impl Cut {
    pub fn violation(&self, point: &[f64]) -> f64 {
        let products = self.terms.iter().map(|&(at, value)| value * point[at]);
        products.sum::<f64>() - self.upper
    }

    pub fn norm(&self) -> f64 {
        norm(&self.terms)
    }
}

pub fn norm(terms: &[(usize, f64)]) -> f64 {
    terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt()
}
