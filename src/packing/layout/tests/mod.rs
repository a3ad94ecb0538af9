mod construction;
mod kernel;
mod problems;
mod searches;
