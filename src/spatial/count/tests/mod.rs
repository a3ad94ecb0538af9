mod cells;
mod images;
mod optima;
mod planted;
mod simplex;
