//! spatial/heuristics
