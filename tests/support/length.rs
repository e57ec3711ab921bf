//! How long a test runs. The quick run is for every change, and CI runs the same tests at length.

/// `long` if the variable `AT_LENGTH` is set.
pub(crate) fn quick_or<T>(quick: T, long: T) -> T {
    if std::env::var_os("AT_LENGTH").is_some() { long } else { quick }
}
