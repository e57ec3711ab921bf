use super::stage::{Filter, Stage, StageKind};
use crate::sim::SimError;
use std::boxed::Box;

pub(super) const KIND: StageKind = StageKind {
    form: "neighbours:BEFORE,AFTER",
    help: "each cell gains these shares of the one before it and the one after",
    check: |shares| {
        for &share in shares {
            SimError::check("a neighbour's share", share, share.abs() <= 1.0, "from -1 to 1")?;
        }
        Ok(1.0)
    },
    start: |shares, _| couple(shares[0], shares[1]),
};

impl Stage {
    /// Each cell gains these shares of the one before it, and of the one after.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless they are from −1 to 1.
    pub fn neighbours(before: f64, after: f64) -> Result<Self, SimError> {
        KIND.with(&[before, after])
    }
}

/// Each output is delayed by one cell, since it needs the next. Cells beyond the ends count as level 0.
fn couple(before: f64, after: f64) -> Filter {
    let (mut previous, mut waiting) = (0.0, None);
    Box::new(move |values, is_end| {
        values.extend(is_end.then_some(0.0));
        values.retain_mut(|next| {
            let Some(own) = waiting.replace(*next) else { return false };
            (*next, previous) = (own + before * previous + after * *next, own);
            true
        });
    })
}
