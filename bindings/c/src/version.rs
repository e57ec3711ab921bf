/// The release that this header belongs to.
pub const PEARSON_VERSION_MAJOR: u32 = 0;
pub const PEARSON_VERSION_MINOR: u32 = 1;
pub const PEARSON_VERSION_PATCH: u32 = 0;
/// The same as one number, which grows with each release.
pub const PEARSON_VERSION: u32 =
    PEARSON_VERSION_MAJOR * 10000 + PEARSON_VERSION_MINOR * 100 + PEARSON_VERSION_PATCH;

// The header needs plain numbers, so they cannot be taken from the package.
const _: () = {
    const fn is(number: u32, text: &str) -> bool {
        matches!(u32::from_str_radix(text, 10), Ok(stated) if stated == number)
    }
    assert!(is(PEARSON_VERSION_MAJOR, env!("CARGO_PKG_VERSION_MAJOR")));
    assert!(is(PEARSON_VERSION_MINOR, env!("CARGO_PKG_VERSION_MINOR")));
    assert!(is(PEARSON_VERSION_PATCH, env!("CARGO_PKG_VERSION_PATCH")));
};

/// The PEARSON_VERSION of the library that is running.
#[unsafe(no_mangle)]
pub extern "C" fn pearson_version() -> u32 {
    PEARSON_VERSION
}
