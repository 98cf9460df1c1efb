//! Dupire's (1994) local volatility, from a surface, from call prices or from implied vols.

use vol_core::{ArbitrageKind, Error, Result, SmilePoint, Surface, SurfacePoint, require};

use crate::local_vol::{DEVIATIONS, FARTHEST, LocalVol};

/// The local vol that reprices a surface, from the surface's own derivatives.
///
/// Where the surface has arbitrage the answer is [`Error::Arbitrage`]; nothing is floored.
#[derive(Clone, Copy)]
pub struct Dupire<'a> {
    surface: &'a dyn Surface,
}

impl<'a> Dupire<'a> {
    /// The local vol of this surface.
    pub fn new(surface: &'a dyn Surface) -> Self {
        Self { surface }
    }
}

impl LocalVol for Dupire<'_> {
    fn variances(&self, time: f64, log_moneyness: &[f64]) -> Result<Vec<f64>> {
        let points = self.surface.points(time, log_moneyness).into_iter();
        points.map(|point| Ok(point?.local_vol()?.powi(2))).collect()
    }

    fn range(&self, time: f64) -> Result<(f64, f64)> {
        deviation_range(self.surface, time, DEVIATIONS)
    }

    fn kink_times(&self) -> Vec<f64> {
        self.surface.kink_times()
    }
}

/// About where `d₂ = deviations` below the forward and `d₁ = −deviations` above it, each at its
/// own implied vol.
pub(crate) fn deviation_range(
    surface: &dyn Surface,
    time: f64,
    deviations: f64,
) -> Result<(f64, f64)> {
    // In a linear wing each pass halves the logarithm of the shortfall.
    const PASSES: usize = 6;
    let mut edges = [0.0; 2];
    for _ in 0..PASSES {
        let variances = surface.total_variances(time, &edges)?;
        let reach = |variance: f64| (deviations * variance.sqrt() + 0.5 * variance).min(FARTHEST);
        edges = [-reach(variances[0]), reach(variances[1])];
    }
    Ok((edges[0], edges[1]))
}

/// What the options are written on, which sets how prices are carried and discounted.
///
/// Rates are instantaneous forward rates at the option's expiry, continuously compounded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Underlying {
    /// A stock, index or currency, with discounted prices.
    Spot {
        /// The interest rate.
        rate: f64,
        /// The dividend yield, or the foreign rate.
        dividend_yield: f64,
    },
    /// One forward or margined future, with undiscounted prices.
    Forward,
    /// One future, with discounted prices.
    Futures {
        /// The interest rate.
        rate: f64,
    },
}

impl Underlying {
    /// The interest rate and the underlying's drift.
    fn rate_and_carry(self) -> Result<(f64, f64)> {
        let (rate, dividend_yield) = match self {
            Self::Spot { rate, dividend_yield } => (rate, dividend_yield),
            Self::Forward => (0.0, 0.0),
            Self::Futures { rate } => (rate, rate),
        };
        require::finite("rate", rate)?;
        Ok((rate, rate - require::finite("dividend_yield", dividend_yield)?))
    }
}

/// A call price or an implied vol, with its derivatives in strike and in expiry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrikePoint {
    /// Years to expiry.
    pub time: f64,
    /// The strike price.
    pub strike: f64,
    /// The price or the vol.
    pub value: f64,
    /// Its derivative in strike.
    pub slope: f64,
    /// Its second derivative in strike.
    pub curvature: f64,
    /// Its derivative in expiry, at fixed strike.
    pub time_slope: f64,
}

impl StrikePoint {
    /// The point of a smooth `function(time, strike)` that has no derivatives of its own, by
    /// fourth-order differences. A tenth of a deviation is a good `strike_step`.
    ///
    /// # Errors
    /// If the time or the step is not positive, or the strike is within two steps of zero.
    pub fn by_differences(
        function: impl Fn(f64, f64) -> f64,
        time: f64,
        strike: f64,
        strike_step: f64,
    ) -> Result<Self> {
        const TIME_STEP_SHARE: f64 = 0.01;
        let time_step = TIME_STEP_SHARE * require::positive("time", time)?;
        require::positive("strike_step", strike_step)?;
        require::that("strike", strike, strike > 2.0 * strike_step, "above two steps")?;
        let offsets = [-2.0, -1.0, 1.0, 2.0];
        let first = |[a, b, c, d]: [f64; 4], step: f64| (a - d + 8.0 * (c - b)) / (12.0 * step);
        let value = function(time, strike);
        let across @ [a, b, c, d] = offsets.map(|n| function(time, strike + n * strike_step));
        Ok(Self {
            time,
            strike,
            value,
            slope: first(across, strike_step),
            curvature: (16.0 * (b + c) - a - d - 30.0 * value) / (12.0 * strike_step.powi(2)),
            time_slope: first(offsets.map(|n| function(time + n * time_step, strike)), time_step),
        })
    }

    /// The local vol, when the point is of call prices.
    ///
    /// # Errors
    /// If a number is out of its domain, or the prices have arbitrage here.
    pub fn local_vol_from_calls(&self, underlying: Underlying) -> Result<f64> {
        let Self { strike, value, slope, curvature, time_slope, .. } = self.validated()?;
        let (rate, carry) = underlying.rate_and_carry()?;
        let growth = time_slope + carry * strike * slope + (rate - carry) * value;
        match (curvature > 0.0, growth >= 0.0) {
            (true, true) => Ok((2.0 * growth / curvature).sqrt() / strike),
            (false, _) => Err(self.arbitrage(ArbitrageKind::Butterfly)),
            (true, false) => Err(self.arbitrage(ArbitrageKind::Calendar)),
        }
    }

    /// The local vol, when the point is of implied vols and `forward` is that for its expiry.
    ///
    /// # Errors
    /// If a number is out of its domain, or the vols have arbitrage here.
    pub fn local_vol_from_vols(&self, underlying: Underlying, forward: f64) -> Result<f64> {
        let Self { time, strike, value, slope, curvature, time_slope } = self.validated()?;
        let (vol, (_, carry)) = (require::positive("vol", value)?, underlying.rate_and_carry()?);
        let skew = strike * slope;
        let smile = SmilePoint {
            log_moneyness: (strike / require::positive("forward", forward)?).ln(),
            total_variance: vol * vol * time,
            slope: 2.0 * time * vol * skew,
            curvature: 2.0 * time * (skew * skew + vol * (skew + strike * strike * curvature)),
        };
        let time_slope = vol * (vol + 2.0 * time * (time_slope + carry * skew));
        SurfacePoint { time, smile, time_slope }.local_vol().map_err(|error| match error {
            Error::Arbitrage { kind, .. } => self.arbitrage(kind),
            other => other,
        })
    }

    fn validated(&self) -> Result<Self> {
        require::positive("time", self.time)?;
        require::positive("strike", self.strike)?;
        require::non_negative("value", self.value)?;
        require::finite("slope", self.slope)?;
        require::finite("curvature", self.curvature)?;
        require::finite("time_slope", self.time_slope).map(|_| *self)
    }

    fn arbitrage(&self, kind: ArbitrageKind) -> Error {
        let Self { strike, time, .. } = self;
        Error::NoSolution(format!("{kind} arbitrage at strike {strike} and time {time}"))
    }
}
