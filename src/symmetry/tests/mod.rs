mod breaking;
mod detection;
mod interchange;
mod models;
