//! The stored format, pinned by the files in `tests/vectors`. A line there never changes.

use pearson_codes::bitvec::prelude::*;
use pearson_codes::storage::{BlockStore, Ecc, Medium, PageCodec, PageState};
use pearson_codes::{Codebook, Decoder, Encoder};

fn records(file: &str) -> impl Iterator<Item = Vec<&str>> {
    file.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' ').collect())
}

fn codebook(fields: &[&str]) -> Codebook {
    let (q, n) = (fields[1].parse().unwrap(), fields[2].parse().unwrap());
    let book = match fields[0] {
        "optimal" => Codebook::optimal(q, n),
        "pilots" => Codebook::pilots(q, n),
        "balanced" => Codebook::balanced(q, n),
        list => {
            let references: Vec<u8> =
                list[2..].split(',').map(|symbol| symbol.parse().unwrap()).collect();
            Codebook::t_constrained(q, n, &references)
        }
    };
    book.unwrap()
}

/// Numbers of `digits` hexadecimal digits each. A dash stands for none.
fn hexadecimal(text: &str, digits: usize) -> Vec<u8> {
    let starts = (0..text.trim_start_matches('-').len()).step_by(digits);
    starts.map(|start| u8::from_str_radix(&text[start..][..digits], 16).unwrap()).collect()
}

fn cells(text: &str, book: &Codebook) -> Vec<u8> {
    hexadecimal(text, if book.q() <= 16 { 1 } else { 2 })
}

#[test]
fn streams() {
    let mut count = 0;
    for fields in records(include_str!("../vectors/streams.txt")) {
        let book = codebook(&fields);
        let (scrambled, group) = (fields[3] == "scrambled", fields[4].parse().unwrap());
        let data = hexadecimal(fields[6], 2);
        let (bits, cells) =
            (&data.view_bits::<Msb0>()[..fields[5].parse().unwrap()], cells(fields[7], &book));
        let encoder = Encoder::from_codebook(&book)
            .unwrap()
            .with_scrambling(scrambled)
            .with_group(group)
            .unwrap();
        let decoder = Decoder::from_codebook(&book)
            .unwrap()
            .with_scrambling(scrambled)
            .with_group(group)
            .unwrap();
        assert_eq!(encoder.encode(bits), cells, "{:?}", &fields[..6]);
        assert_eq!(decoder.decode(&cells).unwrap(), bits, "{:?}", &fields[..6]);
        count += 1;
    }
    assert!(count > 50);
}

#[test]
fn reed_solomon_pages() {
    check_pages(include_str!("../vectors/pages.txt"), Ecc::ReedSolomon);
}

#[test]
fn ldpc_pages() {
    check_pages(include_str!("../vectors/ldpc-pages.txt"), Ecc::Ldpc);
}

fn check_pages(file: &str, ecc: Ecc) {
    let mut count = 0;
    for fields in records(file) {
        let (book, address) = (codebook(&fields), fields[4].parse().unwrap());
        let (payload, stored) = (hexadecimal(fields[6], 2), cells(fields[7], &book));
        let builder = PageCodec::builder().codebook(&book).payload_len(payload.len());
        let builder = builder.parity_percent(fields[3].parse().unwrap());
        let mut codec = builder.clone().ecc(ecc).build().unwrap();
        let (mut written, mut read) = (vec![0; stored.len()], vec![0; payload.len()]);
        codec.write(address, &payload, &mut written).unwrap();
        let report = codec.read(address, &stored, &mut read).unwrap();
        assert!(
            written == stored && read == payload && report.cells_corrected == 0,
            "{:?}",
            &fields[..6]
        );
        match builder.ecc(Ecc::Ldpc).build() {
            Ok(mut either) => {
                assert_eq!(either.read(address, &stored, &mut read).unwrap().ecc, ecc)
            }
            Err(error) => assert!(matches!(error, pearson_codes::Error::TooLittleParity { .. })),
        }
        count += 1;
    }
    assert!(count > 10);
}

/// Takes what is programmed. The program with the number `cut` leaves its page flat.
struct Recorder {
    programs: Vec<(u64, Vec<u8>)>,
    cut: usize,
}

impl Medium for Recorder {
    type Sample = u8;
    type Error = ();

    fn pages(&self) -> u64 {
        8
    }

    fn cells_per_page(&self) -> usize {
        1600
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), ()> {
        self.programs.push((page, cells.into()));
        if self.programs.len() == self.cut { Err(()) } else { Ok(()) }
    }

    fn read(&mut self, page: u64, samples: &mut [u8]) -> Result<PageState, ()> {
        match self.programs.iter().rposition(|program| program.0 == page) {
            None => return Ok(PageState::Blank),
            Some(last) if last + 1 == self.cut => samples.fill(0),
            Some(last) => samples.copy_from_slice(&self.programs[last].1),
        }
        Ok(PageState::Programmed)
    }
}

#[test]
fn journal() {
    let mut codec = PageCodec::builder().payload_len(512).build().unwrap();
    let mut stored = Vec::new();
    for fields in records(include_str!("../vectors/journal.txt")) {
        let (address, mut payload) = (u64::from_str_radix(fields[1], 16).unwrap(), [9; 512]);
        let cells = cells(fields[3], codec.codebook());
        codec.read(address, &cells, &mut payload).unwrap();
        assert_eq!(payload, [fields[2].parse().unwrap(); 512]);
        stored.push((fields[0].parse().unwrap(), cells));
    }

    let mut medium = Recorder { programs: Vec::new(), cut: 8 };
    let mut store = BlockStore::journaled(&mut medium, codec.clone(), 3).unwrap();
    for (byte, page) in (1..).zip([0, 4, 0, 2]) {
        assert_eq!(store.write_at(512 * page, &[byte; 512]).is_ok(), byte < 4);
    }
    BlockStore::journaled(&mut medium, codec.clone(), 3).unwrap();
    assert!(medium.programs == stored);

    // From the cut on, each state of the medium opens with every write in it.
    for length in 8..=stored.len() {
        let medium = Recorder { programs: stored[..length].into(), cut: 8 };
        let mut bytes = [9; 5 * 512];
        BlockStore::journaled(medium, codec.clone(), 3).unwrap().read_at(0, &mut bytes).unwrap();
        assert!(bytes[..] == *[3, 0, 4, 0, 2].map(|byte| [byte; 512]).as_flattened());
    }
}

#[cfg(feature = "sim")]
#[test]
fn flash_image() {
    use pearson_codes::{sim::SimulatedFlash, storage::FlashStore};
    let mut codec = crate::volume::small_codec(Ecc::Ldpc);
    let (mut flash, mut cells) =
        (SimulatedFlash::new(&codec, 96, 4, 1).unwrap(), vec![0; codec.cells_per_page()]);
    for fields in records(include_str!("../vectors/flash.txt")) {
        let mut payload = [0; 512];
        for (byte, digit) in payload.iter_mut().zip((0..fields[2].len()).step_by(2)) {
            *byte = u8::from_str_radix(&fields[2][digit..digit + 2], 16).unwrap();
        }
        codec.write(u64::from_str_radix(fields[1], 16).unwrap(), &payload, &mut cells).unwrap();
        flash.cells_mut().program(fields[0].parse().unwrap(), &cells).unwrap();
    }
    for _ in 0..2 {
        let mut store = FlashStore::open(&mut flash, codec.clone()).unwrap();
        assert_eq!((store.pages(), Vec::from_iter(store.retired_blocks())), (307, vec![1, 3]));
        for page in 0..307 {
            let mut bytes = [9; 512];
            let found = store.read_at(512 * page, &mut bytes).ok().and(str::from_utf8(&bytes).ok());
            let expected = match page {
                0 => Some("new"),
                1 => None,
                3 => Some("moved"),
                4 => Some("half"),
                306 => Some("last"),
                _ => Some(""),
            };
            assert_eq!(found.map(|text| text.trim_end_matches('\0')), expected, "page {page}");
        }
    }
}
