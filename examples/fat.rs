//! Formats a FAT file system on simulated flash, writes files, lets the charge leak until fixed
//! thresholds fail, mounts it again and verifies every file.
//!
//! `cargo run --release --features sim --example fat`

use fatfs::{FileSystem, FormatVolumeOptions, FsOptions};
use pearson_codes::sim::SimulatedFlash;
use pearson_codes::storage::{FlashStore, PageCodec};
use std::error::Error;
use std::io::{Read, Seek, Write};

fn contents(number: usize) -> Vec<u8> {
    match number % 3 {
        0 => vec![0; 5000 * number],
        1 => include_bytes!("fat.rs").repeat(number),
        _ => (0..7001 * number).map(|index| ((index % 251).pow(2) % 251) as u8).collect(),
    }
}

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    const FILES: usize = 12;
    let codec = PageCodec::default();
    let flash = SimulatedFlash::new(&codec, 40, 16, 1)?.with_bad_blocks(0.02)?;
    let flash = flash.with_cells(|cells| cells.with_stuck_cells(1e-4))?;
    let mut store = FlashStore::format(flash, codec, 20)?.with_coalescing();
    // With smaller clusters, data and allocation table would take turns within each page.
    fatfs::format_volume(&mut store, FormatVolumeOptions::new().bytes_per_cluster(4096))?;

    store.rewind()?;
    let volume = FileSystem::new(&mut store, FsOptions::new())?;
    for number in 0..FILES {
        volume
            .root_dir()
            .create_file(&format!("file {number}.dat"))?
            .write_all(&contents(number))?;
    }
    volume.unmount()?;
    store.flush()?;
    println!(
        "wrote {FILES} files to a volume of {} KiB, in {} programs",
        store.capacity_bytes() / 1024,
        store.medium().programs()
    );

    let (medium, mut years) = (store.medium_mut().cells_mut(), 0);
    while medium.threshold_error_rate() < 0.5 {
        medium.age(1.0)?;
        years += 1;
    }
    println!(
        "after {years} years, fixed thresholds misread {:.0}% of the cells",
        100.0 * medium.threshold_error_rate()
    );

    let mut store = FlashStore::open(store.into_medium(), PageCodec::default())?;
    let volume = FileSystem::new(&mut store, FsOptions::new())?;
    for number in 0..FILES {
        let mut bytes = Vec::new();
        volume.root_dir().open_file(&format!("file {number}.dat"))?.read_to_end(&mut bytes)?;
        if bytes != contents(number) {
            return Err(format!("file {number} has changed").into());
        }
    }
    volume.unmount()?;
    println!("mounted again: all {FILES} files are intact");

    let scrub = store.scrub(0.75)?;
    println!(
        "scrubbing rewrote {} of {} pages; {} are damaged",
        scrub.rewritten,
        scrub.checked,
        scrub.damaged.len()
    );
    Ok(())
}
