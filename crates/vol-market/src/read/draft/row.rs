//! One option from one row, and the group that it belongs to.

use std::collections::HashMap;

use jiff::civil::Date;
use vol_core::{OptionType, QuoteStatus};

use super::{Draft, Entry, Faults, Group, StrikeScale};
use crate::read::source::{Source, Stamp};
use crate::read::{ReadOptions, columns::Role, headings, layout::Leg, roots, symbol};
use crate::table::{is_missing, same_text};
use crate::time::{Term, Venue};
use crate::{ChainQuote, Moment, error::Result};

/// The cells that decide a row's group, as written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct GroupCells<'t> {
    underlying: &'t str,
    root: &'t str,
    date: Option<Date>,
    expiry: &'t str,
    is_morning: bool,
}

impl GroupCells<'_> {
    #[inline]
    fn is_same(&self, other: &Self) -> bool {
        (self.date, self.is_morning) == (other.date, other.is_morning)
            && same_text(self.root, other.root)
            && same_text(self.expiry, other.expiry)
            && same_text(self.underlying, other.underlying)
    }
}

/// Reads one source into a draft.
pub(super) struct Reader<'r, 't> {
    pub(super) draft: &'r mut Draft,
    source: &'t Source<'t>,
    options: &'r ReadOptions,
    wanted_underlying: Option<String>,
    known: HashMap<GroupCells<'t>, Option<usize>>,
    /// The last two groups met: two roots of one date often alternate.
    latest: [Option<(GroupCells<'t>, Option<usize>)>; 2],
    pub(super) unreadable: Faults,
    pub(super) not_options: usize,
}

fn is_true(cell: &str) -> bool {
    ["1", "1.0", "true", "yes", "y", "e"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

impl<'r, 't> Reader<'r, 't> {
    pub(super) fn new(
        draft: &'r mut Draft,
        source: &'t Source<'t>,
        options: &'r ReadOptions,
    ) -> Self {
        Self {
            draft,
            source,
            options,
            wanted_underlying: options.underlying.as_deref().map(roots::ticker),
            known: HashMap::new(),
            latest: [None; 2],
            unreadable: Faults::default(),
            not_options: 0,
        }
    }

    #[inline]
    fn cell(&self, row: usize, column: Option<usize>) -> &'t str {
        column.map_or("", |column| self.source.table.cell(row, column))
    }

    /// A number that only adds detail. One that can't be read is as good as missing.
    #[inline]
    fn detail(&self, row: usize, column: Option<usize>) -> Option<f64> {
        self.source.table.number(row, column?).ok()?
    }

    /// # Errors
    /// If the option's expiry, strike or type can't be read.
    pub(super) fn read(&mut self, row: usize, leg: &Leg, stamp: Option<Stamp>) -> Result<()> {
        let (source, table) = (self.source, &*self.source.table);
        if row + 1 == table.len() && table.is_summary(row) {
            self.not_options += 1;
            return Ok(());
        }
        let symbol = self.cell(row, leg[Role::Symbol]);
        let contract = symbol::parse(symbol);
        let is_absent = || {
            symbol.is_empty() && [leg.bid, leg.ask].iter().all(|&at| table.cell(row, at).is_empty())
        };
        if source.layout.legs.len() > 1 && is_absent() {
            return Ok(());
        }
        let type_cell = self.cell(row, leg[Role::Type]);
        if contract.is_none()
            && is_other_instrument(symbol, self.cell(row, leg[Role::Strike]), type_cell)
        {
            self.not_options += 1;
            return Ok(());
        }
        let (strike, strike_scale) = match contract {
            Some(contract) if contract.strike_is_sure && contract.strike > 0.0 => {
                (contract.strike, StrikeScale::Price)
            }
            _ => self.strike(row, leg, contract.map(|contract| contract.strike))?,
        };
        let option_type = match contract {
            Some(contract) => Some(contract.option_type),
            None => self.option_type(row, leg, type_cell)?,
        };
        let root = match contract {
            Some(contract) => contract.root,
            None => self.cell(row, leg[Role::Root]),
        };
        let expiry = leg[Role::Expiry].or(leg[Role::Years]).or(leg[Role::Days]);
        let cells = GroupCells {
            underlying: self.cell(row, leg[Role::Underlying]),
            root,
            date: contract.map(|contract| contract.date),
            expiry: self.cell(row, expiry.filter(|_| contract.is_none())),
            is_morning: leg[Role::MorningSettled].is_some_and(|at| is_true(table.cell(row, at))),
        };
        let Some(series) = self.group(cells, row, leg)? else { return Ok(()) };

        let (bid, ask, weight, mut rejected) = match self.prices(row, leg) {
            Ok((bid, ask, weight)) => (bid, ask, weight, None),
            Err(error) => {
                self.unreadable.add(error);
                (None, None, None, Some(QuoteStatus::Unreadable))
            }
        };
        let is_mini = |at| table.cell(row, at).eq_ignore_ascii_case("mini");
        if leg[Role::NonStandard].is_some_and(|at| is_true(table.cell(row, at)))
            || leg[Role::ContractSize].is_some_and(is_mini)
        {
            rejected = Some(QuoteStatus::NonStandard);
        }
        if ask.is_none() && self.detail(row, leg[Role::Last]).is_some_and(|last| last > 0.0) {
            self.draft.last_prices += 1;
        }
        let open_interest = self.detail(row, leg[Role::OpenInterest]);
        self.note_underlying(series, row, leg, stamp);
        let days_since_trade = None;
        let quote = ChainQuote {
            series,
            strike,
            option_type,
            bid,
            ask,
            open_interest,
            days_since_trade,
            weight,
            rejected,
        };
        self.draft.quotes.push(quote);
        let traded =
            source.last_trade(leg, row).and_then(|at| source.venue.instant(at, &source.zone));
        self.draft.entries.push(Entry { traded, stamp, strike_scale });
        Ok(())
    }

    fn strike(
        &self,
        row: usize,
        leg: &Leg,
        from_symbol: Option<f64>,
    ) -> Result<(f64, StrikeScale)> {
        let table = &*self.source.table;
        let roles = [Role::Strike, Role::Moneyness, Role::LogMoneyness];
        let Some((role, column)) = roles.into_iter().find_map(|role| Some((role, leg[role]?)))
        else {
            let strike = from_symbol
                .filter(|&strike| strike > 0.0)
                .map(|strike| (strike, StrikeScale::Price));
            return strike.ok_or_else(|| table.error(row, "has no strike"));
        };
        let value = table.number(row, column)?.ok_or_else(|| table.error(row, "has no strike"))?;
        let (strike, scale) = match role {
            Role::LogMoneyness => (value.exp(), StrikeScale::Forward),
            Role::Moneyness if leg[Role::Forward].is_some() => (value, StrikeScale::Forward),
            Role::Moneyness => (value, StrikeScale::Spot),
            _ if table.cell(row, column).ends_with('%') => (value, StrikeScale::Spot),
            _ => (value / self.source.layout.strike_divisor, StrikeScale::Price),
        };
        if !(strike > 0.0 && strike.is_finite()) {
            return Err(table.cell_error(row, column, "must give a strike above zero"));
        }
        Ok((strike, scale))
    }

    fn option_type(&self, row: usize, leg: &Leg, cell: &str) -> Result<Option<OptionType>> {
        let table = &*self.source.table;
        let (None, Some(column)) = (leg.side, leg[Role::Type]) else { return Ok(leg.side) };
        match headings::option_type(table, column, cell) {
            None if is_missing(cell) && self.options.option_type.is_some() => {
                Ok(self.options.option_type)
            }
            None if is_missing(cell) && self.source.layout.unit == crate::QuoteUnit::Vol => {
                Ok(None)
            }
            None => Err(table.cell_error(row, column, "is neither call nor put")),
            found => Ok(found),
        }
    }

    /// The bid, the ask and the weight.
    #[inline]
    fn prices(&self, row: usize, leg: &Leg) -> Result<(Option<f64>, Option<f64>, Option<f64>)> {
        let table = &*self.source.table;
        let at_least_zero = |column| match table.number(row, column)? {
            // Interactive Brokers writes −1 for no quote.
            Some(value) if value < 0.0 && (value != -1.0 || Some(column) == leg[Role::Weight]) => {
                Err(table.cell_error(row, column, "is negative"))
            }
            value => Ok(value),
        };
        let divisor = self.source.layout.quote_divisor;
        let price = |column| {
            Ok(at_least_zero(column)?.filter(|&value| value > 0.0).map(|value| value / divisor))
        };
        Ok((price(leg.bid)?, price(leg.ask)?, leg[Role::Weight].map_or(Ok(None), at_least_zero)?))
    }

    #[inline]
    fn note_underlying(&mut self, group: usize, row: usize, leg: &Leg, stamp: Option<Stamp>) {
        let positive = |role| self.detail(row, leg[role]).filter(|&value| value > 0.0);
        let forward = positive(Role::Forward);
        let is_later = self.draft.groups[group].spot.is_none_or(|(before, _)| stamp > before);
        let mid = || Some(0.5 * (positive(Role::SpotBid)? + positive(Role::SpotAsk)?));
        let spot = is_later.then(|| positive(Role::Spot).or_else(mid)).flatten();
        let group = &mut self.draft.groups[group];
        group.forwards.extend(forward);
        if let Some(spot) = spot {
            group.spot = Some((stamp, spot));
        }
    }

    /// `None` for an underlying that the user didn't ask for.
    #[inline]
    fn group(&mut self, cells: GroupCells<'t>, row: usize, leg: &Leg) -> Result<Option<usize>> {
        if let Some((_, group)) = self.latest.iter().flatten().find(|(met, _)| met.is_same(&cells))
        {
            return Ok(*group);
        }
        let group = match self.known.get(&cells).copied() {
            Some(group) => group,
            None => {
                let group = self.new_group(cells, row, leg)?;
                self.known.insert(cells, group);
                group
            }
        };
        self.latest = [Some((cells, group)), self.latest[0]];
        Ok(group)
    }

    #[cold]
    fn new_group(&mut self, cells: GroupCells<'t>, row: usize, leg: &Leg) -> Result<Option<usize>> {
        let (source, table) = (self.source, &*self.source.table);
        let name = |cell: &str| if is_missing(cell) { String::new() } else { roots::ticker(cell) };
        let root = name(cells.root);
        // Crypto exchanges name each expiry's future as its underlying.
        let underlying = if source.layout.venue == Venue::Crypto {
            String::new()
        } else {
            name(cells.underlying)
        };
        if let Some(wanted) = &self.wanted_underlying {
            let all = [wanted.as_str()].into();
            let is_wanted = |name: &String| {
                name == wanted || roots::family(name, &all) == roots::family(wanted, &all)
            };
            if !(is_wanted(&root)
                || is_wanted(&underlying)
                || (root.is_empty() && underlying.is_empty()))
            {
                return Ok(None);
            }
        }
        let mut term = match source.expiry.or(cells.date.map(|date| Term::At(date.into()))) {
            Some(term) => term,
            None => source.term(leg, row)?.ok_or_else(|| table.error(row, "has no expiry"))?,
        };
        if let (Term::At(Moment::Date(date)), true) = (term, cells.is_morning && root.is_empty()) {
            term = Term::At(Moment::Local(Venue::morning_settlement(date)));
        }
        let key = (underlying.clone(), root.clone(), crate::Expiry::of(term).to_string());
        if let Some(&group) = self.draft.index.get(&key) {
            return Ok(Some(group));
        }
        let discount =
            leg[Role::Discount].map_or(Ok(None), |column| match table.number(row, column)? {
                Some(discount) if discount <= 0.0 => {
                    Err(table.cell_error(row, column, "must be above zero"))
                }
                discount => Ok(discount),
            })?;
        let group = Group {
            underlying,
            root,
            term,
            contract: source.named_expiry,
            time: self.detail(
                row,
                leg[Role::Years]
                    .filter(|&at| cells.date.is_none() && table.column("time") == Some(at)),
            ),
            forwards: Vec::new(),
            discount,
            rate: self.detail(row, leg[Role::Rate]),
            is_separate_contract: self
                .cell(row, leg[Role::TermStructure])
                .eq_ignore_ascii_case("separate-contracts"),
            exercise: self.cell(row, leg[Role::Exercise]).parse().ok(),
            spot: None,
        };
        self.draft.index.insert(key, self.draft.groups.len());
        self.draft.groups.push(group);
        Ok(Some(self.draft.groups.len() - 1))
    }
}

/// Futures and spreads, which exchanges list among options.
fn is_other_instrument(symbol: &str, strike: &str, option_type: &str) -> bool {
    let is_future =
        ["xx", "f", "fut", "future"].iter().any(|word| option_type.eq_ignore_ascii_case(word));
    is_future || (!symbol.is_empty() && is_missing(strike))
}
