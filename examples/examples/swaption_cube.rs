//! Fits a SABR cube to made-up swaption vols, and prices a payer swaption between its nodes.

use volsmith::{CubeOptions, CubeQuotes, OptionType};

fn main() -> volsmith::Result<()> {
    let quotes = CubeQuotes::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/swaptions.csv"))?;
    let mut options = CubeOptions::default();
    options.match_atm = true;
    let fit = volsmith::cube(&quotes, &options)?;
    println!("{fit}");

    let (expiry, tenor, forward, annuity, strike) = (1.5, 7.0, 0.027, 6.1, 0.03);
    let smile = fit.cube().smile(expiry, tenor, Some(forward))?;
    println!("normal vol    {:.1} bp", 1e4 * smile.normal_vol(strike)?.0);
    println!("lognormal vol {:.4}", smile.shifted_vol(strike, 0.0)?.vol);
    println!("payer         {:.6}", annuity * smile.price(OptionType::Call, strike)?);
    Ok(())
}
