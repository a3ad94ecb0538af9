//! nl
