//! The integration tests of vol-calib.

#[macro_use]
mod conformance;

mod andreasen_huge;
mod carr_wu;
mod engine;
mod fourier;
mod gradients;
mod sabr;
mod smiles;
mod spline;
mod svi;
mod vanna_volga;
