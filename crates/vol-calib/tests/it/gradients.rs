//! The gradient of each fitter's whole objective: weights, loss, penalty and prior included.

use vol_calib::engine::{SolvedObjective, inspect};
use vol_calib::*;
use vol_models::levy::{Cgmy, Kou, Meixner, Merton, Nig, VarianceGamma};
use vol_models::{Sabr, SabrParams};

use crate::conformance::Case;

/// How far the gradient is from central differences, over the largest of those. Each parameter is
/// in units of its own size, and moved off the minimum, where nothing would be left to compare.
fn distance(objective: &SolvedObjective) -> f64 {
    let point: Vec<f64> = objective.solution().iter().map(|x| 0.98 * x).collect();
    let (mut worst, mut largest) = (0.0_f64, 0.0_f64);
    for (i, slope) in objective.gradient(&point).unwrap().into_iter().enumerate() {
        let step = 1e-6 * point[i].abs().max(1e-2);
        let [down, up] = [-step, step].map(|shift| {
            let mut moved = point.clone();
            moved[i] += shift;
            objective.cost(&moved).unwrap()
        });
        worst = worst.max((2.0 * step * slope - (up - down)).abs());
        largest = largest.max((up - down).abs());
    }
    assert!(objective.gradient(&point[1..]).is_err());
    worst / largest
}

fn check<F: Fitter>() {
    let truth = Sabr::new(SabrParams { alpha: 0.2, beta: 1.0, rho: -0.4, nu: 0.6, shift: 0.0 });
    let case = Case::new(F::default(), truth.unwrap());
    let (market, mut settings) = (case.noisy_market(), Settings::default());
    (settings.optimiser, settings.max_iterations) = (Optimiser::LevenbergMarquardt, 2);
    (settings.loss, settings.prior_weight) = (Loss::Cauchy, 1e-4);
    let fit_twice = || {
        let first = case.fitter.fit(&market, &settings)?.surface;
        case.fitter.fit_from(&market, &settings, Some(&first))
    };
    let (fit, distances) = inspect(fit_twice, distance).unwrap();
    fit.unwrap();
    assert!(distances.len() >= 2 && distances.iter().all(|&d| d < 1e-5), "{distances:?}");
}

macro_rules! gradients {
    ($($name:ident: $fitter:ty,)+) => {$(
        #[test]
        fn $name() {
            check::<$fitter>();
        }
    )+};
}

gradients! {
    svi: SviFitter,
    ssvi: SsviFitter,
    essvi: EssviFitter,
    hybrid: HybridFitter,
    mixture: MixtureFitter,
    heston: HestonFitter,
    heston_td: PiecewiseHestonFitter,
    bates: BatesFitter,
    merton: LevyFitter<Merton>,
    kou: LevyFitter<Kou>,
    variance_gamma: LevyFitter<VarianceGamma>,
    nig: LevyFitter<Nig>,
    cgmy: LevyFitter<Cgmy>,
    meixner: LevyFitter<Meixner>,
    sabr: SabrFitter,
    sabr_td: PiecewiseSabrFitter,
    lambda_sabr: LambdaSabrFitter,
    cev: CevFitter,
    vanna_volga: VannaVolgaFitter,
    srv: SrvFitter,
    lnv: LnvFitter,
    polynomial: PolynomialFitter,
    andreasen_huge: AndreasenHugeFitter,
}
