//! cli/packing
