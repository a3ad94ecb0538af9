mod breaking;
mod detection;
mod models;
