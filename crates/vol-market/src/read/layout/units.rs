//! The units of a table's quotes and strikes.

use vol_math::median;

use super::{Layout, Leg};
use crate::read::sample::{MEASURED_ROWS, largest, positive_numbers, sample, spread_rows};
use crate::read::{ReadOptions, columns::Role, symbol};
use crate::{QuoteUnit, Table, error::Result, time::Venue};

/// A typical vol above this is in percent.
const LARGEST_DECIMAL_VOL: f64 = 3.0;

impl Layout {
    pub(super) fn find_unit(
        &mut self,
        table: &Table,
        has_types: bool,
        options: &ReadOptions,
    ) -> Result<()> {
        let leg = &self.legs[0];
        let is_typed = has_types || leg.side.is_some();
        let mut asks = positive_numbers(table, leg.ask);
        asks.sort_by(f64::total_cmp);
        let at =
            |share: f64| asks.get((share * asks.len() as f64) as usize).copied().unwrap_or(0.0);
        self.unit = match options.unit {
            _ if matches!(self.quoted_as, Role::Vol | Role::BidVol) => QuoteUnit::Vol,
            Some(unit) => unit,
            // Prices span orders of magnitude across strikes and expiries; vols don't.
            None if !is_typed
                && self.quoted_as == Role::Bid
                && asks.len() >= 3
                && at(0.0) > 0.01
                && at(0.85) < 4.0 * at(0.15)
                && !is_monotone(table, leg) =>
            {
                self.notes.push("The bids and asks have no option type and look like vols, so they are read as vols.".into());
                QuoteUnit::Vol
            }
            None if self.venue == Venue::Crypto && is_in_coins(table, leg, options) => {
                self.notes.push("Prices are in coins, as for inverse options.".into());
                QuoteUnit::Coin
            }
            None => QuoteUnit::Price,
        };
        if self.unit != QuoteUnit::Vol && !is_typed {
            return Err(table.whole_error(
                "doesn't say which options are calls and which are puts; pass --column type=HEADER, \
                 --type call or put, or --unit vol if the quotes are vols",
            ));
        }
        let has_percent_signs = || sample(table, leg.ask).any(|cell| cell.ends_with('%'));
        let says_percent = table.headers()[leg.ask].contains('%');
        if self.unit == QuoteUnit::Vol
            && (says_percent || at(0.5) > LARGEST_DECIMAL_VOL)
            && !has_percent_signs()
        {
            self.quote_divisor = 100.0;
            self.notes.push("Vols are in percent.".into());
        }
        Ok(())
    }

    /// OptionMetrics gives strikes in thousandths, which some users have already undone.
    pub(super) fn find_strike_scale(&mut self, table: &Table) {
        /// No chain's dearest option is this cheap beside its typical strike.
        const IMPOSSIBLE_PRICE_TO_STRIKE: f64 = 0.004;
        let leg = &self.legs[0];
        let is_option_metrics =
            ["cp_flag", "best_offer", "exdate"].iter().any(|name| table.column(name).is_some());
        let Some(strikes) = leg[Role::Strike].filter(|_| is_option_metrics) else { return };
        let strikes = positive_numbers(table, strikes);
        let are_round = strikes.iter().all(|strike| strike % 5.0 == 0.0 && *strike >= 500.0);
        let typical = median(strikes).unwrap_or(0.0);
        let is_out_of_scale = match self.unit {
            QuoteUnit::Price => largest(table, leg.ask) < IMPOSSIBLE_PRICE_TO_STRIKE * typical,
            _ => table.column("strike_price").is_some(),
        };
        if are_round && is_out_of_scale {
            self.strike_divisor = 1000.0;
            self.notes.push("Strikes are in thousandths, as OptionMetrics gives them.".into());
        }
    }
}

/// Inverse options cost a fraction of a coin. Those with dollars in their name are linear.
fn is_in_coins(table: &Table, leg: &Leg, options: &ReadOptions) -> bool {
    let is_linear = |name: &str| name.contains("_USD") || name.ends_with("USDT");
    let is_inverse = |&row: &usize| {
        let name = leg[Role::Symbol].map_or("", |column| table.cell(row, column));
        symbol::parse(name).is_some() && !is_linear(name)
    };
    let rows = spread_rows(table, MEASURED_ROWS).filter(is_inverse);
    let asks = rows.filter_map(|row| table.number(row, leg.ask).ok()?).filter(|&ask| ask > 0.0);
    !options.underlying.as_ref().is_some_and(|name| is_linear(&name.to_uppercase()))
        && median(asks).is_some_and(|ask| ask < 1.0)
}

/// Whether the asks of the first run of strikes only rise, or only fall, and by as much as
/// prices do.
fn is_monotone(table: &Table, leg: &Leg) -> bool {
    let Some(strikes) = leg[Role::Strike] else { return false };
    let number = |row, column| table.number(row, column).ok().flatten();
    let points: Vec<(f64, f64)> = (0..table.len().min(MEASURED_ROWS))
        .filter_map(|row| number(row, strikes).zip(number(row, leg.ask)))
        .collect();
    let is_rising = matches!(points[..], [a, b, ..] if a.0 < b.0);
    let run = points.chunk_by(|a, b| (a.0 < b.0) == is_rising).next().unwrap_or_default();
    let [first, .., last] = run else { return false };
    let slope = (last.1 - first.1) / (last.0 - first.0);
    (0.25..=1.0).contains(&slope.abs())
        && run.windows(2).all(|pair| (pair[1].1 - pair[0].1) * slope >= 0.0)
}
