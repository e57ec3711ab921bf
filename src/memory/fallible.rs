//! Boxes and vectors that give an error where the usual ones would abort the program.

use alloc::{boxed::Box, collections::TryReserveError, vec::Vec};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OutOfMemory;

pub(crate) type Fallible<T> = Result<T, OutOfMemory>;

impl From<TryReserveError> for OutOfMemory {
    fn from(_: TryReserveError) -> Self {
        Self
    }
}

pub(crate) fn boxed<T>(value: T) -> Fallible<Box<T>> {
    trybox::new(value).map_err(|_| OutOfMemory)
}

pub(crate) fn filled<T: Clone>(value: T, length: usize) -> Fallible<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(length)?;
    values.resize(length, value);
    Ok(values)
}

pub(crate) fn push<T>(values: &mut Vec<T>, value: T) -> Fallible<()> {
    values.try_reserve(1)?;
    values.push(value);
    Ok(())
}

pub(crate) fn collected<T>(items: impl IntoIterator<Item = T>) -> Fallible<Vec<T>> {
    let (items, mut values) = (items.into_iter(), Vec::new());
    values.try_reserve_exact(items.size_hint().0)?;
    for item in items {
        push(&mut values, item)?;
    }
    Ok(values)
}
