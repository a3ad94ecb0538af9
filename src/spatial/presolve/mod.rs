//! spatial/presolve
