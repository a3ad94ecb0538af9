//! packing/count
