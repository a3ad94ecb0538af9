//! packing/layout
