//! The meanings of a table's columns, checked against their cells.

use std::collections::HashMap;

use vol_core::OptionType::{self, Call, Put};

use super::{
    ReadOptions,
    columns::{self, CHOSEN, Heading, Role},
    sample::sample,
    symbol,
};
use crate::{
    Table,
    error::Result,
    table::{header_key, is_missing},
    time::parse,
};

/// An option's type from a cell, which under a header such as `is_call` is true or false.
pub(super) fn option_type(table: &Table, column: usize, cell: &str) -> Option<OptionType> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    match cell.as_bytes() {
        b"C" | b"c" | b"call" | b"Call" => Some(Call),
        b"P" | b"p" | b"put" | b"Put" => Some(Put),
        _ if header_key(&table.headers()[column]) != "iscall" => cell.parse().ok(),
        _ if is("true") || is("1") => Some(Call),
        _ => (is("false") || is("0") || is("-1")).then_some(Put),
    }
}

pub(super) fn is_chosen(options: &ReadOptions, name: &str) -> bool {
    options.columns.iter().any(|(chosen, _)| header_key(chosen) == name)
}

pub(super) fn is_yahoo(table: &Table) -> bool {
    table.column("contractSymbol").is_some()
}

/// The table's headings, corrected by what the columns hold.
pub(super) fn checked_headings(table: &Table, options: &ReadOptions) -> Result<Vec<Heading>> {
    let mut headings = columns::headings(table, &options.columns)?;

    for column in (0..table.headers().len()).filter(|_| !is_chosen(options, "symbol")) {
        let types: Vec<_> =
            sample(table, column).filter_map(symbol::parse).map(|c| c.option_type).collect();
        if let Some(&first) = types.first() {
            headings.retain(|heading| heading.column != column);
            headings.push(Heading { column, role: Role::Symbol, side: None, rank: 2 });
            if types.iter().all(|&other| other == first) {
                headings.push(Heading { column, role: Role::Symbol, side: Some(first), rank: 1 });
            }
        }
    }
    let is_yahoo = is_yahoo(table);
    headings.retain_mut(|heading| {
        if heading.rank == CHOSEN {
            return true;
        }
        let cells = || sample(table, heading.column);
        // Yahoo gives neither, so these are the saver's own estimates.
        if is_yahoo && matches!(heading.role, Role::Forward | Role::Discount) {
            return false;
        }
        let is_numeric = || cells().any(|cell| table.number_in(cell).is_some());
        let Some(first) = cells().next() else {
            // An empty column must not hide a filled synonym, unless the sample missed its values.
            heading.rank += 1000;
            return (0..table.len()).any(|row| !is_missing(table.cell(row, heading.column)))
                || matches!(heading.role, Role::Bid | Role::Ask | Role::Strike);
        };
        match heading.role {
            Role::Underlying if is_numeric() && first.contains(['.', ',']) => {
                (heading.role, heading.rank) = (Role::Spot, 100);
            }
            Role::Years | Role::Date if parse::time_of_day(first).is_some() => {
                heading.role = Role::TimeOfDay
            }
            Role::Years if table.number_in(first).is_none_or(|years| years > 1e4) => {
                (heading.role, heading.rank) = (Role::Date, 100);
                return table.moment_in(first, options.date_order).is_ok();
            }
            Role::Type => {
                return cells().any(|cell| option_type(table, heading.column, cell).is_some());
            }
            Role::Exercise => {
                return cells().any(|cell| cell.parse::<vol_core::Exercise>().is_ok());
            }
            Role::Price | Role::Moneyness | Role::Spot | Role::Forward => return is_numeric(),
            _ => {}
        }
        true
    });
    mirror(table, &mut headings);
    Ok(headings)
}

/// Gives sides to headers that appear twice: calls on the left, unless the table says otherwise.
fn mirror(table: &Table, headings: &mut [Heading]) {
    let labels =
        table.titles().into_iter().flatten().chain(table.headers().iter().map(String::as_str));
    let left =
        labels.filter(|label| label.len() > 2).find_map(|label| label.parse().ok()).unwrap_or(Call);
    let right = if left == Call { Put } else { Call };
    let original = headings.to_vec();
    for heading in headings.iter_mut().filter(|h| h.side.is_none() && h.role != Role::Symbol) {
        let is_twin = |h: &&Heading| {
            h.role == heading.role && h.rank % 1000 == heading.rank % 1000 && h.side.is_none()
        };
        let twins: Vec<usize> = original.iter().filter(is_twin).map(|twin| twin.column).collect();
        let is_leg_role = matches!(
            heading.role,
            Role::Bid
                | Role::Ask
                | Role::Price
                | Role::Last
                | Role::Vol
                | Role::BidVol
                | Role::AskVol
                | Role::OpenInterest
                | Role::LastTrade
                | Role::Strike
                | Role::Expiry
                | Role::Weight
        );
        if let [first, _] = twins[..]
            && is_leg_role
        {
            heading.side = Some(if heading.column == first { left } else { right });
        }
    }
    // Repeats of other columns don't make a table two-sided when its bid stands alone.
    if headings.iter().any(|heading| heading.role == Role::Bid && heading.side.is_none()) {
        headings.copy_from_slice(&original);
    }
}

/// Whether the table says which option each row is about.
pub(super) fn has_strikes(headings: &[Heading]) -> bool {
    let roles = [Role::Strike, Role::Symbol, Role::Moneyness, Role::LogMoneyness];
    headings.iter().any(|heading| roles.contains(&heading.role))
}

/// Whether one expiry has several tenors such as `5Y`. Read as a chain, their smiles would be mixed.
pub(super) fn is_swaptions(table: &Table, headings: &[Heading]) -> bool {
    let (Some(expiry), Some(tenor)) = (table.column("expiry"), table.column("tenor")) else {
        return false;
    };
    // Over several dates, a tenor may be the time that is left.
    let date = columns::find(headings, Role::Date, None);
    let is_years =
        |cell: &str| cell.strip_suffix(['Y', 'y']).is_some_and(|years| years.parse::<u8>().is_ok());
    let mut first_tenors = HashMap::new();
    (0..table.len()).filter(|&row| is_years(table.cell(row, tenor))).any(|row| {
        let key = (table.cell(row, expiry), date.map(|date| table.cell(row, date)));
        let cell = table.cell(row, tenor);
        !first_tenors.entry(key).or_insert(cell).eq_ignore_ascii_case(cell)
    })
}
