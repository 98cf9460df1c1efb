//! `surface.json`.

use std::{path::Path, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use vol_arb::Verdict;
use vol_core::require;

use super::{Context, FittedSurface, Inner, QuotedRange};
use crate::{Model, Result, saved, saved::Kind};

const SURFACE: Kind =
    Kind { format: "volsmith-surface", version: 1, description: "a saved surface" };

#[derive(Serialize, Deserialize)]
struct Saved {
    model: String,
    /// For people and scripts. It is never read back, so an edited file can't claim a proof.
    #[serde(skip_deserializing)]
    verdict: Option<Verdict>,
    settings: Value,
    market: Context,
    quoted: Vec<QuotedRange>,
    surface: Value,
}

impl FittedSurface {
    /// Reads a surface that [`FittedSurface::save`] or `volsmith fit` wrote, given the file or its
    /// folder. It gives the same answers, to the bit. Its verdict is worked out afresh.
    ///
    /// # Errors
    /// If the file can't be read, is damaged or of another kind, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = if path.is_dir() { &path.join("surface.json") } else { path };
        saved::load(file, Self::from_json)
    }

    /// Writes the surface to a file, which is replaced whole or not at all.
    ///
    /// # Errors
    /// If the file can't be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::save(path.as_ref(), &self.to_json()?)
    }

    /// The surface that [`FittedSurface::to_json`] gave.
    ///
    /// # Errors
    /// As [`FittedSurface::load`].
    pub fn from_json(text: &str) -> Result<Self> {
        let Saved { model, settings, market: context, quoted, surface, .. } = SURFACE.read(text)?;
        let model = Model::named(&model)?;
        let surface = (model.load)(&surface).map_err(|cause| SURFACE.damaged(cause))?;
        let times = || quoted.iter().map(|range| range.time);
        times()
            .try_for_each(|time| require::positive("a quoted time", time).map(drop))
            .and_then(|()| require::increasing("the quoted times", times()))
            .map_err(|cause| SURFACE.damaged(cause))?;
        let verdict = Default::default();
        Ok(Self(Arc::new(Inner { model, surface, context, quoted, settings, verdict })))
    }

    /// The text of `surface.json`.
    ///
    /// # Errors
    /// If the model has a parameter that JSON can't hold.
    pub fn to_json(&self) -> Result<String> {
        let Inner { model, surface, context, quoted, settings, .. } = &*self.0;
        let surface = surface.to_json().map_err(|cause| SURFACE.unsavable(cause))?;
        // JSON turns an infinite number into null: better to fail now than when the file is needed.
        (model.load)(&surface).map_err(|cause| SURFACE.unsavable(cause))?;
        SURFACE.write(&Saved {
            model: model.name().into(),
            verdict: Some(self.verdict().clone()),
            settings: settings.clone(),
            market: context.clone(),
            quoted: quoted.clone(),
            surface,
        })
    }
}
