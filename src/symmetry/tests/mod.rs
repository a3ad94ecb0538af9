mod breaking;
mod detection;
mod interchange;
pub mod models;
