//! Choices that have one name in the library, the command and the bindings.

/// Implements `Display` and `FromStr` for a type that has `ALL` and `name`.
macro_rules! by_name {
    ($kind:ty, $what:literal) => {
        impl core::fmt::Display for $kind {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }

        /// Takes its [`name`](Self::name), in any case.
        impl core::str::FromStr for $kind {
            type Err = $crate::Error;

            fn from_str(text: &str) -> Result<Self, $crate::Error> {
                let all = || Self::ALL.iter().copied();
                all().find(|each| each.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
                    let known = all().map(Self::name).collect();
                    $crate::Error::UnknownName { what: $what, name: text.into(), known }
                })
            }
        }
    };
}
pub(crate) use by_name;
