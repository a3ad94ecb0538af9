mod integer;
mod nonlinear;
