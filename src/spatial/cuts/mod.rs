//! spatial/cuts
