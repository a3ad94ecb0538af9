//! report/symmetry
