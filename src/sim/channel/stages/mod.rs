//! What happens to the cells' values on their way to being read. Each kind of stage has a file, and a line in `KINDS`.

mod clock;
mod columns;
mod lowpass;
mod neighbours;
mod noise;
mod stage;
mod wander;

pub(super) use stage::Filter;
pub use stage::Stage;

use crate::Error;
use crate::sim::SimError;
use core::str::FromStr;
use stage::StageKind;
use std::{string::String, vec::Vec};

const KINDS: &[&StageKind] = &[
    &neighbours::KIND,
    &columns::KIND,
    &wander::OFFSET,
    &wander::GAIN,
    &noise::KIND,
    &clock::KIND,
    &lowpass::KIND,
];

impl Stage {
    /// Not part of the interface: each kind's form as text, and what it does.
    #[doc(hidden)]
    pub fn kinds() -> impl Iterator<Item = [&'static str; 2]> {
        KINDS.iter().map(|kind| [kind.form, kind.help])
    }
}

impl FromStr for Stage {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        let (name, numbers) = text.split_once(':').unwrap_or((text, ""));
        let is_named =
            |kind: &&&StageKind| kind.name() == name.trim().to_lowercase().replace('-', "_");
        let kind = KINDS.iter().find(is_named).ok_or_else(|| {
            let known = KINDS.iter().map(|kind| kind.name()).collect();
            Error::UnknownName { what: "stage", name: name.into(), known }
        })?;
        let parse = |text: &str| match text.trim().strip_suffix('%') {
            Some(percent) => percent.parse().map(|percent: f64| percent / 100.0),
            None => text.trim().parse(),
        };
        match numbers.split(',').map(parse).collect::<Result<Vec<_>, _>>() {
            Ok(numbers) if numbers.len() == kind.form.split(',').count() => kind.with(&numbers),
            _ => Err(SimError::StageForm { text: String::from(text), form: kind.form }),
        }
    }
}
