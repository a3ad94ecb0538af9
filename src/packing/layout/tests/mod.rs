mod kernel;
mod problems;
mod searches;
