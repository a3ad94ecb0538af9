//! packing

mod count;
mod layout;
