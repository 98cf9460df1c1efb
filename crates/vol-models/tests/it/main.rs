//! Tests of the public API.

mod cev;
mod gradients;
mod heston;
mod laws;
mod levy;
mod paths;
mod reference_prices;
mod sabr;
mod table;
