//! The models that are priced from a characteristic function.

use rayon::prelude::*;
use vol_core::{Black, normalised, require};
use vol_models::fourier::ExpiryPricer;
use vol_models::heston::{Bates, BatesParams, HestonPiece, PiecewiseHeston, PiecewiseHestonParams};
use vol_models::levy::{
    self, Cgmy, CgmyParams, Kou, KouParams, LevyModel, Meixner, MeixnerParams, Merton,
    MertonParams, Nig, NigParams, VarianceGamma, VarianceGammaParams,
};
use vol_models::{Heston, HestonParams, Parametric};

use super::terms::{TermColumns, Terms};
use crate::inputs::{Columns, Field, results, statuses};
use crate::{Error, Frame, Result, Values};

const PRICED: [&str; 6] = ["price", "implied_vol", "delta", "gamma", "theta", "rho"];

/// A model with one column for each parameter.
pub(super) trait Flat: Parametric {
    const COLUMNS: &[&str];

    fn from_row(fields: &[Field], row: usize) -> Result<Self>;
}

macro_rules! flat {
    ($($model:ty: $params:ident { $($field:ident),+ })+) => {$(
        impl Flat for $model {
            const COLUMNS: &[&str] = &[$(stringify!($field)),+];

            fn from_row(fields: &[Field], row: usize) -> Result<Self> {
                let [$($field),+] = std::array::from_fn(|i| fields[i]);
                Ok(Self::new($params { $($field: $field.number(row)?),+ })?)
            }
        }
    )+};
}

flat! {
    Heston: HestonParams { v0, kappa, theta, xi, rho }
    Bates: BatesParams { v0, kappa, theta, xi, rho, jump_intensity, jump_mean, jump_deviation }
    Merton: MertonParams { sigma, jump_intensity, jump_mean, jump_deviation }
    Kou: KouParams { sigma, jump_intensity, up_probability, up_decay, down_decay }
    VarianceGamma: VarianceGammaParams { sigma, variance_rate, drift }
    Nig: NigParams { steepness, asymmetry, scale }
    Cgmy: CgmyParams { activity, down_decay, up_decay, fine_structure }
    Meixner: MeixnerParams { scale, asymmetry, shape }
}

pub(super) fn fields<'a>(
    columns: &mut Columns<'a>,
    names: &[&'static str],
) -> Result<Vec<Field<'a>>> {
    names.iter().map(|name| columns.required(name)).collect()
}

/// The price and Greeks, and the price's derivative `d_NAME` in each parameter.
pub(super) fn price<M: Flat>(columns: &mut Columns) -> Result<Frame> {
    let (terms, fields) = (TermColumns::find(columns)?, fields(columns, M::COLUMNS)?);
    Ok(price_with_gradient(columns, M::COLUMNS, &|row| {
        let (terms, model) = (terms.read(row)?, M::from_row(&fields, row)?);
        let cells = priced(&model, &terms)?;
        let Black { forward, strike, time, discount, .. } = terms.on_forward;
        if time == 0.0 {
            return Ok((cells, vec![0.0; fields.len()]));
        }
        let (_, gradient) =
            ExpiryPricer::new(time, &[(strike / forward).ln()])?.gradient(&model)?;
        Ok((cells, gradient.iter().map(|row| discount * forward * row[0]).collect()))
    }))
}

type Answer = Result<([f64; PRICED.len()], Vec<f64>)>;

fn price_with_gradient(
    columns: &Columns,
    parameters: &[&str],
    answer: &(dyn Fn(usize) -> Answer + Sync),
) -> Frame {
    let answers = (0..columns.row_count()).into_par_iter().map(answer).collect::<Vec<_>>();
    let split = |answer: Answer| match answer {
        Ok((cells, gradient)) => (Ok(cells), gradient),
        Err(error) => (Err(error), Vec::new()),
    };
    let (rows, gradients): (Vec<_>, Vec<_>) = answers.into_iter().map(split).unzip();
    let frame = parameters.iter().enumerate().fold(results(PRICED, &rows), |frame, (i, name)| {
        let cells = gradients.iter().map(|gradient| gradient.get(i).copied());
        frame.with(format!("d_{name}"), Values::numbers(cells))
    });
    frame.with("status", statuses(&rows))
}

/// `piece_ends` is a list separated by `;`. So is each parameter but `v0`, unless it is constant.
pub(super) fn piecewise_price(columns: &mut Columns) -> Result<Frame> {
    const LISTS: [&str; 5] = ["piece_ends", "kappa", "theta", "xi", "rho"];
    let (terms, v0) = (TermColumns::find(columns)?, columns.required("v0")?);
    let fields = fields(columns, &LISTS)?;
    Ok(columns.each_row(PRICED, |row| {
        let count = fields[0].text(row).split(';').count();
        let list = |i: usize| list(&fields[i], LISTS[i], row, count);
        let (end, kappa, theta, xi, rho) = (list(0)?, list(1)?, list(2)?, list(3)?, list(4)?);
        let piece = |i| HestonPiece {
            end: end[i],
            kappa: kappa[i],
            theta: theta[i],
            xi: xi[i],
            rho: rho[i],
        };
        let params =
            PiecewiseHestonParams { v0: v0.number(row)?, pieces: (0..count).map(piece).collect() };
        priced(&PiecewiseHeston::new(params)?, &terms.read(row)?)
    }))
}

/// `count` numbers separated by `;`, or one number that stands for them all.
pub(super) fn list(field: &Field, name: &str, row: usize, count: usize) -> Result<Vec<f64>> {
    let text = field.text(row);
    if !text.contains(';') {
        return Ok(vec![field.number(row)?; count]);
    }
    let numbers: Option<Vec<f64>> = text.split(';').map(|x| x.trim().parse().ok()).collect();
    numbers.filter(|numbers| numbers.len() == count).ok_or_else(|| {
        Error::Usage(format!("{name} must be {count} numbers separated by ';', but is {text:?}"))
    })
}

/// The cells of [`PRICED`]. An expired option has a price and nothing else.
fn priced(model: &impl Parametric, terms: &Terms) -> Result<[f64; PRICED.len()]> {
    let option @ Black { option_type, forward, strike, time, discount } = terms.on_forward;
    let mut greeks = option.greeks(0.0)?;
    if time == 0.0 {
        return Ok(std::array::from_fn(|i| if i == 0 { greeks.price } else { f64::NAN }));
    }
    let k = (require::positive("strike", strike)? / forward).ln();
    let normalised = model.greeks(option_type, time, k)?;
    greeks.price = discount * forward * normalised.price;
    greeks.delta = discount * normalised.delta;
    greeks.gamma = discount * normalised.gamma / forward;
    greeks.theta = discount * forward * normalised.theta - discount.ln() / time * greeks.price;
    greeks.rho = -time * greeks.price;
    let greeks = terms.restate(greeks);
    let log_price = ExpiryPricer::new(time, &[k])?.log_prices(model)?[0];
    let vol =
        normalised::implied_total_vol_from_log(k, log_price).map_or(f64::NAN, |v| v / time.sqrt());
    Ok([greeks.price, vol, greeks.delta, greeks.gamma, greeks.theta, greeks.rho])
}

/// The implied Lévy space vol, and the time vol where the process has one.
pub(super) fn implied_vol<M: Flat + LevyModel>(columns: &mut Columns) -> Result<Frame> {
    let (terms, price) = (TermColumns::find(columns)?, columns.required("price")?);
    let fields = fields(columns, M::COLUMNS)?;
    Ok(columns.each_row(["implied_vol", "implied_time_vol"], |row| {
        let (option, model) = (terms.read(row)?.on_forward, M::from_row(&fields, row)?);
        let (time, k) = (option.time, (option.strike / option.forward).ln());
        let outside = normalised::price(k, option.implied_vol(price.number(row)?)? * time.sqrt());
        let time_vol = levy::implied_time_vol(&model, time, k, outside).unwrap_or(f64::NAN);
        Ok([levy::implied_space_vol(&model, time, k, outside)?, time_vol])
    }))
}
