//! cli/symmetry
