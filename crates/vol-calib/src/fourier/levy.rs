//! The fitter of the Lévy models.

use std::f64::consts::{PI, TAU};
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use vol_arb::Verdict;
use vol_core::{Market, Result, TermStructure};
use vol_models::levy::{
    Cgmy, CgmyParams, Kou, KouParams, Meixner, MeixnerParams, Merton, MertonParams, Nig, NigParams,
    VarianceGamma, VarianceGammaParams,
};

use super::sample::Sketch;
use super::{Family, fit_market, martingale_verdict, parameters_of};
use crate::engine::{ExpiryQuotes, Inequalities, Variable};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// Moments are kept finite at least this far beyond the powers 0 and 1.
const MOMENT_MARGIN: f64 = 0.05;
/// Jumps that decay faster than this are as good as none.
const FASTEST_DECAY: f64 = 2000.0;
/// Each side keeps this share of the jumps. With none, the pricer has no slope that leads back.
const LEAST_SHARE: f64 = 1e-6;

/// Fits one Lévy model `M` to all the expiries: [`Merton`], [`Kou`], [`VarianceGamma`], [`Nig`],
/// [`Cgmy`] or [`Meixner`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LevyFitter<M> {
    #[serde(skip)]
    model: PhantomData<M>,
}

impl<M> Default for LevyFitter<M> {
    fn default() -> Self {
        Self { model: PhantomData }
    }
}

/// A start, in terms that all the models share.
#[derive(Clone, Copy)]
struct Guess {
    variance: f64,
    tilt: f64,
    /// The typical jump.
    size: f64,
    /// The exponential decays of the two tails.
    down: f64,
    up: f64,
}

impl Guess {
    /// Jumps as large as the middle expiry's deviation, then larger, then smaller.
    fn all(expiries: &[ExpiryQuotes]) -> [Self; 3] {
        let Sketch { time, vol, tilt } = Sketch::new(expiries);
        [1.0, 2.5, 0.4].map(|multiple| {
            let size = multiple * (vol * time.sqrt()).min(0.4);
            let (down, up) = ((1.0 + 0.5 * tilt) / size, 1.0 + (1.0 - 0.5 * tilt) / size);
            Self { variance: vol * vol, tilt, size, down, up }
        })
    }
}

/// What differs from one model to the next.
trait Search: Sized {
    fn variables() -> Vec<Variable>;

    fn at(x: &[f64]) -> Result<Self>;

    fn start(guess: Guess) -> Vec<f64>;

    /// Keeps the moments finite, where the bounds alone do not.
    fn constraints(_x: &[f64], _into: &mut Inequalities) {}
}

fn sigma() -> Variable {
    Variable::new("sigma", 2e-3, 5.0).scale(0.2)
}

fn intensity() -> Variable {
    Variable::new("jump_intensity", 1e-3, 200.0).scale(1.0)
}

fn decay(name: &'static str, pole: f64) -> Variable {
    Variable::new(name, pole + MOMENT_MARGIN, FASTEST_DECAY).scale(10.0)
}

pub(super) fn normal_jump_variables() -> [Variable; 3] {
    let mean = Variable::new("jump_mean", -3.0, 1.5).scale(0.1);
    [intensity(), mean, Variable::new("jump_deviation", 5e-3, 2.0).scale(0.1)]
}

impl Search for Merton {
    fn variables() -> Vec<Variable> {
        [sigma()].into_iter().chain(normal_jump_variables()).collect()
    }

    fn at(x: &[f64]) -> Result<Self> {
        Self::new(MertonParams {
            sigma: x[0],
            jump_intensity: x[1],
            jump_mean: x[2],
            jump_deviation: x[3],
        })
    }

    fn start(Guess { variance, tilt, size, .. }: Guess) -> Vec<f64> {
        vec![(0.6 * variance).sqrt(), 0.4 * variance / (size * size), tilt * size, size]
    }
}

impl Search for Kou {
    fn variables() -> Vec<Variable> {
        let probability =
            Variable::new("up_probability", LEAST_SHARE, 1.0 - LEAST_SHARE).scale(1.0);
        vec![sigma(), intensity(), probability, decay("up_decay", 1.0), decay("down_decay", 0.0)]
    }

    fn at(x: &[f64]) -> Result<Self> {
        let [sigma, jump_intensity, up_probability, up_decay, down_decay] =
            std::array::from_fn(|i| x[i]);
        Self::new(KouParams { sigma, jump_intensity, up_probability, up_decay, down_decay })
    }

    fn start(Guess { variance, tilt, size, down, up }: Guess) -> Vec<f64> {
        let intensity = 0.8 * variance / (size * size);
        vec![(0.6 * variance).sqrt(), intensity, 0.5 + 0.2 * tilt, 2.0 * up, 2.0 * down]
    }
}

impl Search for VarianceGamma {
    fn variables() -> Vec<Variable> {
        let variance_rate = Variable::new("variance_rate", 1e-5, 20.0).scale(0.2);
        vec![sigma(), variance_rate, Variable::new("drift", -50.0, 50.0).scale(0.2)]
    }

    fn at(x: &[f64]) -> Result<Self> {
        Self::new(VarianceGammaParams { sigma: x[0], variance_rate: x[1], drift: x[2] })
    }

    fn start(Guess { variance, down, up, .. }: Guess) -> Vec<f64> {
        let activity = variance / (down.powi(-2) + up.powi(-2));
        vec![
            (2.0 * activity / (down * up)).sqrt(),
            activity.recip(),
            activity * (1.0 / up - 1.0 / down),
        ]
    }

    fn constraints(x: &[f64], into: &mut Inequalities) {
        let (power, [sigma, rate, drift]) = (1.0 + MOMENT_MARGIN, [x[0], x[1], x[2]]);
        let growth = power * (drift + 0.5 * sigma * sigma * power);
        into.push(1.0 - rate * growth, &[-rate * sigma * power * power, -growth, -rate * power]);
    }
}

impl Search for Nig {
    fn variables() -> Vec<Variable> {
        vec![
            Variable::new("steepness", 0.5 + MOMENT_MARGIN, FASTEST_DECAY).scale(10.0),
            Variable::new("asymmetry", -FASTEST_DECAY, FASTEST_DECAY).scale(10.0),
            Variable::new("scale", 1e-4, 200.0).scale(0.2),
        ]
    }

    fn at(x: &[f64]) -> Result<Self> {
        Self::new(NigParams { steepness: x[0], asymmetry: x[1], scale: x[2] })
    }

    fn start(Guess { variance, down, up, .. }: Guess) -> Vec<f64> {
        let steepness = 0.5 * (down + up);
        vec![steepness, 0.5 * (down - up), variance * (down * up).powf(1.5) / steepness.powi(2)]
    }

    fn constraints(x: &[f64], into: &mut Inequalities) {
        into.push(x[0] + x[1] - MOMENT_MARGIN, &[1.0, 1.0]);
        into.push(x[0] - x[1] - 1.0 - MOMENT_MARGIN, &[1.0, -1.0]);
    }
}

impl Search for Cgmy {
    fn variables() -> Vec<Variable> {
        let activity = Variable::new("activity", 1e-6, 2000.0).scale(0.5);
        let fine_structure = Variable::new("fine_structure", 0.0, 1.99).scale(1.0);
        vec![activity, decay("down_decay", 0.0), decay("up_decay", 1.0), fine_structure]
    }

    fn at(x: &[f64]) -> Result<Self> {
        Self::new(CgmyParams {
            activity: x[0],
            down_decay: x[1],
            up_decay: x[2],
            fine_structure: x[3],
        })
    }

    fn start(Guess { variance, down, up, .. }: Guess) -> Vec<f64> {
        vec![variance / (1.0 / down + 1.0 / up), down, up, 1.0]
    }
}

impl Search for Meixner {
    fn variables() -> Vec<Variable> {
        vec![
            Variable::new("scale", PI / FASTEST_DECAY, 5.0).scale(0.3),
            Variable::new("asymmetry", -PI, PI).scale(1.0),
            Variable::new("shape", 1e-4, 1e4).scale(1.0),
        ]
    }

    fn at(x: &[f64]) -> Result<Self> {
        Self::new(MeixnerParams { scale: x[0], asymmetry: x[1], shape: x[2] })
    }

    fn start(Guess { variance, down, up, .. }: Guess) -> Vec<f64> {
        let scale = TAU / (down + up);
        let asymmetry = scale * down - PI;
        vec![scale, asymmetry, 2.0 * variance * ((0.5 * asymmetry).cos() / scale).powi(2)]
    }

    fn constraints(x: &[f64], into: &mut Inequalities) {
        into.push(PI + x[1] - MOMENT_MARGIN * x[0], &[-MOMENT_MARGIN, 1.0]);
        into.push(PI - x[1] - (1.0 + MOMENT_MARGIN) * x[0], &[-1.0 - MOMENT_MARGIN, -1.0]);
    }
}

macro_rules! fitters {
    ($($model:ident),+) => {$(
        impl Family for LevyFitter<$model> {
            type Member = $model;

            fn variables(&self) -> Vec<Variable> {
                $model::variables()
            }

            fn member(&self, parameters: &[f64]) -> Result<$model> {
                $model::at(parameters)
            }

            fn starts(&self, expiries: &[ExpiryQuotes], _: &Settings) -> Vec<Vec<f64>> {
                Guess::all(expiries).map($model::start).into()
            }

            fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
                $model::constraints(parameters, constraints);
            }
        }

        impl Fitter for LevyFitter<$model> {
            type Surface = $model;

            fn fit_from(
                &self,
                market: &Market,
                settings: &Settings,
                prior: Option<&$model>,
            ) -> Result<Calibration<$model>> {
                fit_market(self, market, settings, prior)
            }
        }

        impl ModelSurface for $model {
            fn verdict(&self, _times: &[f64], term_structure: TermStructure) -> Verdict {
                martingale_verdict(term_structure)
            }

            fn parameters(&self, _time: f64) -> Vec<Parameter> {
                parameters_of(self)
            }
        })+

        #[test]
        fn jacobians_match_differences() {
            $(super::tests::check_jacobian(&LevyFitter::<$model>::default());)+
        }
    };
}

fitters!(Merton, Kou, VarianceGamma, Nig, Cgmy, Meixner);
