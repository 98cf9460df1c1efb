//! Which columns of a table describe an option.

mod units;

use std::ops::Index;

use vol_core::OptionType::{self, Call, Put};

use super::{
    ReadOptions,
    columns::{self, CHOSEN, Heading, ROLES, Role},
    context::Context,
    headings::is_chosen,
    sample::sample,
    symbol,
};
use crate::{
    QuoteUnit, Table,
    error::{Result, quoted},
    time::Venue,
};

/// The columns of one option in a row.
#[derive(Clone, Debug)]
pub(super) struct Leg {
    pub(super) side: Option<OptionType>,
    /// The same column for a single price.
    pub(super) bid: usize,
    pub(super) ask: usize,
    columns: [Option<usize>; ROLES.len()],
}

impl Index<Role> for Leg {
    type Output = Option<usize>;

    fn index(&self, role: Role) -> &Option<usize> {
        &self.columns[role as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// One option a row, or a call and a put.
    pub(super) legs: Vec<Leg>,
    /// The role of the bid's column.
    pub(super) quoted_as: Role,
    pub(super) unit: QuoteUnit,
    pub(super) venue: Venue,
    /// What the strikes, and the bids and asks, must be divided by.
    pub(super) strike_divisor: f64,
    pub(super) quote_divisor: f64,
    pub(super) notes: Vec<String>,
}

/// The legs of the best kind of quote that the table has.
fn legs(headings: &[Heading], options: &ReadOptions, is_typed: bool) -> Option<(Role, Vec<Leg>)> {
    use Role::{Ask, AskVol, Bid, BidVol, Last, Price, Vol};
    let mut kinds = match options.last_prices {
        true => vec![(Last, Last), (Price, Price)],
        false => vec![
            (Bid, Ask),
            (Price, Price),
            (BidVol, AskVol),
            (Last, Last),
            (Vol, Vol),
            (Ask, Ask),
            (Bid, Bid),
        ],
    };
    let is_chosen = |role| headings.iter().any(|h| h.role == role && h.rank == CHOSEN);
    let is_sided = |role| headings.iter().any(|h| h.role == role && h.side.is_some());
    kinds.sort_by_key(|&(bid, ask)| {
        let is_vol = matches!(bid, Vol | BidVol);
        let is_usable = is_vol || is_typed || is_sided(bid) || bid != ask;
        let is_wanted =
            options.unit.is_none_or(|unit| (unit == QuoteUnit::Vol) == is_vol || bid == Bid);
        (!is_chosen(bid) && !is_chosen(ask), !is_wanted, !is_usable)
    });
    kinds.into_iter().find_map(|(bid, ask)| {
        let leg = |side| {
            let find = |role| columns::find(headings, role, side);
            let mut columns = [None; ROLES.len()];
            ROLES.iter().for_each(|&(role, ..)| columns[role as usize] = find(role));
            Some(Leg { side, bid: find(bid)?, ask: find(ask)?, columns })
        };
        let legs = match leg(None) {
            Some(leg) => vec![leg],
            None => [Call, Put].into_iter().filter_map(|side| leg(Some(side))).collect(),
        };
        (!legs.is_empty()).then_some((bid, legs))
    })
}

impl Layout {
    pub(super) fn new(
        table: &Table,
        headings: &[Heading],
        context: &Context,
        options: &ReadOptions,
    ) -> Result<Self> {
        let given_type = options.option_type.or(context.option_type);
        let has_types = headings.iter().any(|h| matches!(h.role, Role::Type | Role::Symbol));
        let Some((quoted_as, mut legs)) =
            legs(headings, options, has_types || given_type.is_some())
        else {
            let (wanted, names) = match options.last_prices {
                true => ("last prices", "last=HEADER"),
                false => ("bid and ask, price or vol", "bid=HEADER --column ask=HEADER"),
            };
            let found = columns::header_list(table);
            return Err(table.whole_error(format!(
                "has no column of {wanted} among {found}; pass --column {names}"
            )));
        };
        let mut notes = Vec::new();
        let header = quoted(&table.headers()[legs[0].bid]);
        if matches!(quoted_as, Role::Last | Role::Ask)
            || (quoted_as == Role::Bid && legs[0].bid == legs[0].ask)
        {
            notes.push(format!(
                "Each option's one price is from the column {header}, as both bid and ask."
            ));
        }
        if let (false, [leg @ Leg { side: None, .. }], Some(side)) =
            (has_types, &mut legs[..], given_type)
        {
            leg.side = Some(side);
            if options.option_type.is_none() {
                notes.push(format!("The options in {} are {side}s, by its name.", context.label));
            }
        }
        let venue = venue(table, &legs[0]);
        if venue == Venue::Crypto && !is_chosen(options, "forward") {
            legs.iter_mut().for_each(|leg| take_crypto_forward(table, leg));
        }
        let unit = QuoteUnit::Price;
        let mut layout =
            Self { legs, quoted_as, unit, venue, strike_divisor: 1.0, quote_divisor: 1.0, notes };
        layout.find_unit(table, has_types, options)?;
        layout.find_strike_scale(table);
        Ok(layout)
    }
}

/// The exchange that the symbols or the headers point to.
fn venue(table: &Table, leg: &Leg) -> Venue {
    let cells = |role| leg[role].into_iter().flat_map(|column| sample(table, column));
    let is_indian = |word: &str| ["ce", "pe", "ltp"].iter().any(|w| word.eq_ignore_ascii_case(w));
    match cells(Role::Symbol).find_map(symbol::parse) {
        Some(contract) => contract.venue,
        None if cells(Role::Type).any(is_indian) => Venue::India,
        None if table.headers().iter().flat_map(|h| columns::words(h)).any(|w| is_indian(&w))
            && leg.side.is_some() =>
        {
            Venue::India
        }
        None => Venue::Unknown,
    }
}

/// On crypto exchanges, an option's `underlying_price` is its expiry's forward.
fn take_crypto_forward(table: &Table, leg: &mut Leg) {
    let Some(column) = table.column("underlying_price") else { return };
    leg.columns[Role::Forward as usize].get_or_insert(column);
    leg.columns[Role::Spot as usize].take_if(|spot| *spot == column);
}
