//! Calibrates Heston's model to a few vols, then prices a put by Fourier and by simulation.

use volsmith::calib::{Fitter, HestonFitter, Settings};
use volsmith::core::{Market, OptionType, Result, Slice};
use volsmith::models::FourierModel;
use volsmith::models::heston::Scheme;
use volsmith::models::monte_carlo::MonteCarlo;

const FORWARD: f64 = 100.0;
const STRIKES: [f64; 5] = [80.0, 90.0, 100.0, 110.0, 120.0];
const VOLS: [(f64, [f64; 5]); 3] = [
    (0.25, [0.281, 0.239, 0.191, 0.152, 0.146]),
    (1.0, [0.248, 0.218, 0.188, 0.162, 0.147]),
    (2.0, [0.233, 0.213, 0.194, 0.178, 0.165]),
];

fn main() -> Result<()> {
    let slices = VOLS.map(|(time, vols)| {
        let quotes = STRIKES.into_iter().zip(vols).map(|(strike, vol)| (strike, vol, vol));
        Slice::from_vols(time, FORWARD, 1.0, quotes)
    });
    let market = Market::new(slices.into_iter().collect::<Result<_>>()?)?;
    let model = HestonFitter::default().fit(&market, &Settings::default())?.surface;
    println!("{:.4?}, Feller ratio {:.2}", model.params(), model.feller_ratio());

    let (time, log_moneyness) = (1.5, f64::ln(95.0 / FORWARD));
    let put = model.greeks(OptionType::Put, time, log_moneyness)?;
    println!("Fourier:    {:.4}, delta {:.4}", FORWARD * put.price, put.delta);

    let paths = MonteCarlo::new(200_000);
    let put = model.simulated_prices(time, &[log_moneyness], Scheme::default(), 24, &paths)?[0];
    println!("simulation: {:.4} ± {:.4}", FORWARD * put.value, FORWARD * put.standard_error);
    Ok(())
}
