//! model/normal
