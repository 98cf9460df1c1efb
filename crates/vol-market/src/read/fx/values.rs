//! A tenor's numbers as decimals.

use std::collections::BTreeMap;

use super::labels::{Item, Pillar, Side};
use super::sheet::{Cell, Tenor};

/// A typical vol above this is in percent. Pegged currencies have vols near 1%, so it is low.
const LARGEST_DECIMAL_VOL: f64 = 0.9;
/// Rates are in percent if any is above this.
const LARGEST_DECIMAL_RATE: f64 = 0.5;
/// Strangles that are all above this share of the at-the-money vol are vols, not margins over it.
const LARGEST_MARGIN: f64 = 0.9;

/// A mid and the distance from bid to ask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub(super) mid: f64,
    pub(super) spread: f64,
}

/// One tenor's numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Values(BTreeMap<Item, Band>);

impl Values {
    pub(super) fn band(&self, item: Item) -> Option<Band> {
        self.0.get(&item).copied()
    }

    pub(super) fn get(&self, item: Item) -> Option<f64> {
        self.band(item).map(|band| band.mid)
    }

    pub(super) fn quotes(&self) -> impl Iterator<Item = (Pillar, Band)> {
        self.0.iter().filter_map(|(item, &band)| match item {
            Item::Quote(pillar) => Some((*pillar, band)),
            _ => None,
        })
    }
}

/// The units of one table.
pub(super) struct Units {
    vols_in_percent: bool,
    rates_in_percent: bool,
    are_strangles_vols: bool,
}

fn is_rate(cell: &Cell) -> bool {
    matches!(cell.label.item, Item::RateDom | Item::RateFor)
}

impl Units {
    pub(super) fn of(tenors: &[Tenor], notes: &mut Vec<String>) -> Self {
        let cells = || tenors.iter().flat_map(|tenor| &tenor.cells);
        let plain = || cells().filter(|cell| !cell.has_percent_sign);
        let vols = || {
            plain().filter(|cell| {
                matches!(cell.label.item, Item::Quote(Pillar::Atm | Pillar::Vol(..)))
                    && cell.label.side != Side::Spread
            })
        };
        // With `%` after each vol, a risk reversal that has none is in percent too.
        let vols_in_percent = vols().any(|cell| cell.label.is_percent)
            || vol_math::median(vols().map(|cell| cell.value))
                .is_none_or(|vol| vol > LARGEST_DECIMAL_VOL);
        let rates_in_percent = plain().any(|cell| {
            is_rate(cell) && (cell.label.is_percent || cell.value.abs() > LARGEST_DECIMAL_RATE)
        });
        let ratios = tenors.iter().flat_map(|tenor| {
            let levels = || tenor.cells.iter().filter(|cell| cell.label.side != Side::Spread);
            let atm = levels().find(|cell| cell.label.item == Item::Quote(Pillar::Atm));
            levels()
                .filter(|cell| cell.label.is_strangle)
                .filter_map(move |cell| Some(cell.value / atm?.value))
        });
        let are_strangles_vols =
            ratios.reduce(f64::min).is_some_and(|ratio| ratio > LARGEST_MARGIN);
        let said = [
            (vols_in_percent, "Vols are in percent."),
            (rates_in_percent, "Rates are in percent."),
            (are_strangles_vols, "The strangles are whole vols, not margins over the money."),
        ];
        notes.extend(said.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
        Self { vols_in_percent, rates_in_percent, are_strangles_vols }
    }

    /// Fails, with the cause, if a number is impossible.
    pub(super) fn values(&self, tenor: &Tenor) -> Result<Values, String> {
        let mut values = Values::default();
        for &Cell { label, value, .. } in &tenor.cells {
            let name = match label.item {
                Item::Spot => "the spot",
                Item::Forward => "the forward",
                Item::DiscountDom | Item::DiscountFor => "a discount factor",
                _ => "",
            };
            if !name.is_empty() && label.side != Side::Spread && value <= 0.0 {
                return Err(format!("{name} must be above zero, but is {value}"));
            }
            let side = |side| {
                let cell = tenor
                    .cells
                    .iter()
                    .find(|c| (c.label.item, c.label.side) == (label.item, side))?;
                let in_percent = self.vols_in_percent && label.is_quote()
                    || self.rates_in_percent && is_rate(cell);
                Some(if in_percent && !cell.has_percent_sign {
                    cell.value / 100.0
                } else {
                    cell.value
                })
            };
            let band = match [Side::Bid, Side::Ask, Side::Mid].map(side) {
                [Some(bid), Some(ask), _] => Band { mid: 0.5 * (bid + ask), spread: ask - bid },
                [_, _, Some(mid)] => Band { mid, spread: side(Side::Spread).unwrap_or(0.0) },
                _ => match label.item {
                    Item::Quote(pillar) => {
                        return Err(format!("{pillar} needs a mid, or both a bid and an ask"));
                    }
                    _ => continue,
                },
            };
            if let (Item::Quote(pillar), true) = (label.item, band.spread < 0.0) {
                return Err(format!("the bid of {pillar} is above its ask"));
            }
            values.0.insert(label.item, band);
        }
        if let (true, Some(atm)) = (self.are_strangles_vols, values.get(Item::Quote(Pillar::Atm))) {
            let is_strangle =
                |item| tenor.cells.iter().any(|c| c.label.item == item && c.label.is_strangle);
            values
                .0
                .iter_mut()
                .filter(|(item, _)| is_strangle(**item))
                .for_each(|(_, band)| band.mid -= atm);
        }
        Ok(values)
    }
}
