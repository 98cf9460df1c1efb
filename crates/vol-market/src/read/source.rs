//! A table of options, with all that is known about it before its rows are read.

use std::{borrow::Cow, collections::BTreeSet};

use jiff::{
    SignedDuration, Span,
    civil::{Date, DateTime, time},
    tz::{Offset, TimeZone},
};
use vol_core::OptionType;

use super::{
    ReadOptions,
    columns::{Heading, Role},
    context::Context,
    headings,
    layout::{Layout, Leg},
    roots, symbol,
};
use crate::{
    DateOrder, Moment, Table,
    error::Result,
    table::{header_key, is_missing, same_text},
    time::{
        Product, Term, Venue,
        parse::{self, DateProblem},
    },
};

/// Stamps within this of each other are taken for one pass over a chain.
const LONGEST_DOWNLOAD: SignedDuration = SignedDuration::from_mins(30);

/// Where the time of a table's quotes comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Column,
    Title,
    LatestTrade,
    Name,
    TimeToExpiry,
    CashPrice,
}

/// When some rows were saved, on the exchange's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp {
    pub(super) saved: DateTime,
    /// The trading day that the quotes are of.
    pub(super) day: Date,
    pub(super) has_time: bool,
    pub(super) origin: Origin,
}

/// Consecutive rows with one stamp, up to the row `end`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) end: usize,
    pub(super) stamp: Option<Stamp>,
}

#[derive(Clone, Debug)]
pub(super) struct Source<'a> {
    pub(super) table: Cow<'a, Table>,
    pub(super) layout: Layout,
    pub(super) context: Context,
    pub(super) venue: Venue,
    pub(super) zone: TimeZone,
    pub(super) date_order: Option<DateOrder>,
    /// The expiry of every row, when the rows don't give it or the user overrides them.
    pub(super) expiry: Option<Term>,
    /// The expiry in the file's name, which is its future's when the options' is overridden.
    pub(super) named_expiry: Option<Date>,
    pub(super) runs: Vec<Run>,
    /// The quotes, if they are by delta. The table then only dates them.
    pub(super) fx: Option<super::fx::Sheet>,
    /// Whether last trades with no zone are in UTC.
    trades_in_utc: bool,
}

impl<'a> Source<'a> {
    pub(super) fn new(
        table: Cow<'a, Table>,
        headings: &[Heading],
        context: Context,
        options: &ReadOptions,
    ) -> Result<Self> {
        let layout = Layout::new(&table, headings, &context, options)?;
        let cell = |role| Some(roots::ticker(table.cell(0, layout.legs[0][role]?)));
        let names = [
            options.underlying.as_deref().map(roots::ticker),
            cell(Role::Root),
            cell(Role::Underlying),
        ];
        let product =
            names.iter().flatten().find_map(|name| Product::find(name)).or(context.product());
        let venue = match (layout.venue, product) {
            (Venue::Unknown, Some(product)) => product.venue,
            (venue, _) => venue,
        };
        let expiry = context.chosen_expiry.as_ref().map(|expiry| expiry.term);
        let (zone, date_order) = (venue.zone(), options.date_order);
        let mut source = Self {
            table,
            layout,
            context,
            venue,
            zone,
            date_order,
            expiry,
            named_expiry: None,
            runs: Vec::new(),
            fx: None,
            trades_in_utc: false,
        };
        source.date_order = date_order.or_else(|| source.order_by_symbols());
        source.find_expiry()?;
        source.trades_in_utc = source.are_trades_in_utc();
        source.runs =
            match source.leg()[Role::Date].filter(|&column| !source.repeats_expiry(column)) {
                Some(column) => source.stamped_runs(column)?,
                None => vec![Run { end: source.table.len(), stamp: source.whole_stamp() }],
            };
        if let Some(stamp) = source.trade_in_place_of_download() {
            source.runs = vec![Run { end: source.table.len(), stamp: Some(stamp) }];
        }
        Ok(source)
    }

    /// The first leg, which has the columns that a row's options share.
    pub(super) fn leg(&self) -> &Leg {
        &self.layout.legs[0]
    }

    pub(super) fn stamps(&self) -> impl Iterator<Item = Stamp> {
        self.runs.iter().filter_map(|run| run.stamp)
    }

    pub(super) fn days(&self) -> BTreeSet<Date> {
        self.stamps().map(|stamp| stamp.day).collect()
    }

    /// An expiry such as 03/04/2025 beside its symbol shows the order of the table's other dates.
    fn order_by_symbols(&self) -> Option<DateOrder> {
        let (symbols, expiries) = (self.leg()[Role::Symbol]?, self.leg()[Role::Expiry]?);
        let text = self.table.cell(0, expiries);
        let date = symbol::parse(self.table.cell(0, symbols))?.date;
        let agrees = |order: &DateOrder| parse::moment(text, Some(*order)) == Ok(date.into());
        let is_ambiguous = parse::moment(text, None) == Err(DateProblem::Ambiguous);
        [DateOrder::DayFirst, DateOrder::MonthFirst]
            .into_iter()
            .find(agrees)
            .filter(|_| is_ambiguous)
    }

    fn find_expiry(&mut self) -> Result<()> {
        let roles = [Role::Symbol, Role::Expiry, Role::Years, Role::Days];
        if roles.iter().any(|&role| self.leg()[role].is_some()) {
            return Ok(());
        }
        self.named_expiry = self.context.expiry.or(self.context.dates.iter().max().copied());
        if self.expiry.is_none() {
            let Some(date) = self.named_expiry else {
                return Err(self.table.whole_error(
                    "has no expiry in its columns or its name; pass --column expiry=HEADER or --expiry FILE=DATE",
                ));
            };
            self.expiry = Some(Term::At(date.into()));
            self.layout.notes.push("Expiries are from the names or titles of the files; --expiry FILE=DATE overrides one.".into());
        }
        Ok(())
    }

    /// A row's expiry from its columns.
    pub(super) fn term(&self, leg: &Leg, row: usize) -> Result<Option<Term>> {
        let table = &*self.table;
        match (leg[Role::Expiry], leg[Role::Years], leg[Role::Days]) {
            (Some(column), ..) | (None, Some(column), _) => {
                Ok(table.expiry_in_order(row, column, self.date_order)?.map(|expiry| expiry.term))
            }
            (None, None, Some(column)) => {
                Ok(table.number(row, column)?.map(|days| Term::Years(days / 365.0)))
            }
            _ => Ok(None),
        }
    }

    /// The expiry and type of a row's last option.
    pub(super) fn signature(&self, row: usize) -> (Option<Term>, Option<OptionType>) {
        let leg = self.layout.legs.last().unwrap_or(self.leg());
        if let Some(contract) =
            leg[Role::Symbol].and_then(|at| symbol::parse(self.table.cell(row, at)))
        {
            return (Some(Term::At(contract.date.into())), Some(contract.option_type));
        }
        let option_type = leg[Role::Type]
            .and_then(|at| headings::option_type(&self.table, at, self.table.cell(row, at)));
        (self.expiry.or_else(|| self.term(leg, row).ok()?), option_type.or(leg.side))
    }

    fn stamp(&self, moment: Moment, origin: Origin) -> Stamp {
        let saved = self.venue.local(moment, &self.zone);
        let day = self.venue.last_live(saved, None).date();
        Stamp { saved, day, has_time: !matches!(moment, Moment::Date(_)), origin }
    }

    fn stamped_runs(&self, column: usize) -> Result<Vec<Run>> {
        let table = &*self.table;
        // Cboe DataShop takes one set of its quotes at 15:45.
        let header_time = header_key(&table.headers()[self.leg().bid])
            .ends_with("1545")
            .then_some(time(15, 45, 0, 0));
        let has_time =
            |cell: &str| cell.contains(':') || table.number_in(cell).is_some_and(|unix| unix > 1e8);
        let mut runs: Vec<Run> = Vec::new();
        let mut previous = None;
        for row in 0..table.len() {
            let cells = (
                table.cell(row, column),
                self.leg()[Role::TimeOfDay].map(|at| table.cell(row, at)),
            );
            let is_same = |(date, time)| same_text(date, cells.0) && time == cells.1;
            if previous.replace(cells).is_some_and(is_same) {
                runs.last_mut().expect("the first row starts a run").end += 1;
                continue;
            }
            let moment = match table.moment_in(cells.0, self.date_order) {
                Ok(Moment::Date(date)) => {
                    match cells.1.and_then(parse::time_of_day).or(header_time) {
                        Some(time) => Some(Moment::Local(date.to_datetime(time))),
                        // Where trading never stops, midnight is a time like any other.
                        None if self.venue == Venue::Crypto && has_time(cells.0) => {
                            Some(Moment::Local(date.into()))
                        }
                        None => Some(date.into()),
                    }
                }
                Ok(moment) => Some(moment),
                Err(_) if is_missing(cells.0) || !self.has_quote(row) => None,
                Err(problem) => return Err(table.cell_error(row, column, problem.as_date())),
            };
            // People write a date once, and leave the cells below it empty.
            let above = || runs.last().and_then(|run| run.stamp);
            let stamp = moment.map(|moment| self.stamp(moment, Origin::Column)).or_else(above);
            runs.push(Run { end: row + 1, stamp });
        }
        let undated =
            runs.iter().take_while(|run| run.stamp.is_none()).last().map_or(0, |run| run.end);
        if let Some(row) = (0..undated).find(|&row| undated < table.len() && self.has_quote(row)) {
            return Err(table.error(row, "has no date, though later rows do"));
        }
        // One download is of one day, even if it runs past midnight.
        let stamps = || runs.iter().filter_map(|run| run.stamp);
        if let (Some(first), Some(last)) = (stamps().min(), stamps().max())
            && last.saved.duration_since(first.saved) < LONGEST_DOWNLOAD
        {
            runs.iter_mut()
                .filter_map(|run| run.stamp.as_mut())
                .for_each(|stamp| stamp.day = last.day);
        }
        Ok(runs)
    }

    /// Whether the row has a number where a quote belongs, and is no line of totals.
    pub(super) fn has_quote(&self, row: usize) -> bool {
        let mut columns = self.layout.legs.iter().flat_map(|leg| [leg.bid, leg.ask]);
        columns.any(|column| self.table.number_in(self.table.cell(row, column)).is_some())
            && !self.table.is_summary(row)
    }

    pub(super) fn last_trade(&self, leg: &Leg, row: usize) -> Option<Moment> {
        let text =
            Some(self.table.cell(row, leg[Role::LastTrade]?)).filter(|text| !is_missing(text))?;
        match self.table.moment_in(text, self.date_order).ok()? {
            Moment::Local(utc) if self.trades_in_utc => {
                Offset::UTC.to_timestamp(utc).ok().map(Moment::Instant)
            }
            moment => Some(moment),
        }
    }

    fn trades(&self) -> impl Iterator<Item = Moment> {
        let legs = self.layout.legs.iter().filter(|leg| leg[Role::LastTrade].is_some());
        legs.flat_map(|leg| (0..self.table.len()).filter_map(|row| self.last_trade(leg, row)))
    }

    /// Older versions of yfinance give UTC without saying so. In UTC, New York's morning has no trades.
    fn are_trades_in_utc(&self) -> bool {
        let is_in_morning =
            |trade| matches!(trade, Moment::Local(local) if (9..13).contains(&local.hour()));
        headings::is_yahoo(&self.table)
            && matches!(self.trades().next(), Some(Moment::Local(_)))
            && !self.trades().any(is_in_morning)
    }

    /// Some savers of a Yahoo chain call the expiry `date`.
    fn repeats_expiry(&self, column: usize) -> bool {
        let is_expiry = |row| {
            let date = self.table.moment_in(self.table.cell(row, column), self.date_order);
            date.is_ok_and(|date| self.signature(row).0 == Some(Term::At(date)))
        };
        self.leg()[Role::LastTrade].is_some() && (0..self.table.len()).all(is_expiry)
    }

    /// A time of download is on the saver's clock, in an unknown zone, and may be long after the
    /// close. The latest trade is better, if the chain is busy enough for that to be recent.
    fn trade_in_place_of_download(&self) -> Option<Stamp> {
        const LONGEST_CLOSURE: SignedDuration = SignedDuration::from_hours(5 * 24);
        const BUSY_DAY_TRADES: usize = 20;
        let (first, last) = (self.stamps().min()?, self.stamps().max()?);
        if first.origin != Origin::Column
            || last.saved.duration_since(first.saved) > LONGEST_DOWNLOAD
        {
            return None;
        }
        let latest = self.latest_trade().filter(|trade| matches!(trade, Moment::Instant(_)))?;
        let trade = self.stamp(latest, Origin::LatestTrade);
        let that_day =
            self.trades().filter(|&other| self.venue.local(other, &self.zone).date() == trade.day);
        let is_busy = that_day.take(BUSY_DAY_TRADES).count() == BUSY_DAY_TRADES;
        (is_busy && last.saved.duration_since(trade.saved).abs() < LONGEST_CLOSURE).then_some(trade)
    }

    /// The time of a table that has no column for it.
    fn whole_stamp(&self) -> Option<Stamp> {
        let stamped =
            |moment: Option<Moment>, origin| moment.map(|moment| self.stamp(moment, origin));
        stamped(self.context.stamp, Origin::Title)
            .or_else(|| stamped(self.latest_trade(), Origin::LatestTrade))
            .or_else(|| stamped(self.date_in_name().map(Moment::Date), Origin::Name))
            .or_else(|| {
                stamped(self.date_by_time_to_expiry().map(Moment::Date), Origin::TimeToExpiry)
            })
    }

    fn latest_trade(&self) -> Option<Moment> {
        let latest = self.trades().max_by_key(|&moment| self.venue.instant(moment, &self.zone))?;
        // For futures options, "last trade date" is the day on which trading will end.
        let date = self.venue.local(latest, &self.zone).date();
        let is_expiry = |row| self.signature(row).0 == Some(Term::At(date.into()));
        let is_last_day =
            matches!(latest, Moment::Date(_)) && is_expiry(self.table.len().checked_sub(1)?);
        (!is_last_day).then_some(latest)
    }

    fn date_in_name(&self) -> Option<Date> {
        let rows = [0, self.table.len().saturating_sub(1)];
        let is_the_expiry = |date: Date| {
            Some(date) == self.named_expiry
                || rows.iter().all(|&row| self.signature(row).0 == Some(Term::At(date.into())))
        };
        self.context.dates.iter().copied().filter(|&date| !is_the_expiry(date)).min()
    }

    /// From the nearest expiry, where the length of the year matters least.
    fn date_by_time_to_expiry(&self) -> Option<Date> {
        let days = self.leg()[Role::Days].map(|column| (column, 1.0));
        let (column, days_per_unit) =
            days.or(self.leg()[Role::Years].map(|column| (column, 365.0)))?;
        let remaining = (0..self.table.len())
            .filter_map(|row| Some((self.table.number(row, column).ok()??, row)));
        let (remaining, row) = remaining.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let Term::At(expiry) = self.signature(row).0? else { return None };
        let days = Span::new().try_days((remaining * days_per_unit).round() as i64).ok()?;
        self.venue.local(expiry, &self.zone).date().checked_sub(days).ok()
    }
}
