use crate::length::quick_or;
use crate::support::Random;
use crate::{Folder, run};

/// The cells in a default page, and the stream's bytes in it.
const PAGE: usize = 12_352;
const DATA: usize = 4085;

/// Data of five pages, and its cells page by page.
fn stream(seed: u64) -> (Vec<u8>, Vec<Vec<u8>>) {
    let data = Random::new(seed).bytes(4 * DATA + 100);
    let pages = run("encode", &data).bytes().chunks(PAGE).map(Vec::from).collect();
    (data, pages)
}

fn joined(pages: &[Vec<u8>], order: &[usize]) -> Vec<u8> {
    order.iter().flat_map(|&page| pages[page].clone()).collect()
}

#[test]
fn the_stored_file_is_pinned() {
    let cells = include_bytes!("../vectors/seq-1100.u8");
    let data: String = (1..=1100).map(|number| format!("{number}\n")).collect();
    assert!(run("encode", &data).bytes() == cells);
    assert_eq!(run("decode", cells).text(), data);
}

#[test]
fn any_length_passes_through_the_pipe() {
    for length in [0, 1, DATA - 1, DATA, DATA + 1, 10 * DATA - 1, 10 * DATA, 10 * DATA + 1, 200_000]
    {
        let data = Random::new(1).bytes(length);
        let cells = run("encode", &data).bytes();
        assert_eq!(cells.len(), (length / DATA + 1) * PAGE);
        for channel in ["channel", "channel --gain 0.5..2 --offset -2..2 --sigma 0.15"] {
            assert!(run("decode", run(channel, &cells).bytes()).bytes() == data, "{length}");
        }
    }
}

#[test]
fn other_parameters_pass_through_the_pipe() {
    let data = Random::new(2).bytes(5000);
    for (refused, (n, options)) in (0..3).cycle().zip([
        (40, "-q 2 --parity 0"),
        (100, "-q 6 --parity 30"),
        (32, "-q 256"),
        (16, "--code t:0,7"),
        (32, "-q 4 --code balanced"),
    ]) {
        let cells = run(&format!("encode -n {n} {options}"), &data).bytes();
        let noisy = run(&format!("channel -n {n} --gain 0.001..1000 --sigma 0.03"), &cells).bytes();
        let forms = [run(&format!("channel -n {n}"), &cells).bytes(), noisy, cells];
        for samples in &forms {
            assert!(run(&format!("decode -n {n} {options}"), samples).bytes() == data, "{options}");
        }
        // A refusal searches for up to a second, so the forms take turns.
        run("decode", &forms[refused][..forms[refused].len().min(quick_or(2, 8) * PAGE)])
            .fails(3, "parameters may differ from the writer's");
    }
}

#[test]
fn the_channel_depends_on_its_seed_and_not_on_the_threads() {
    let cells = Random::new(3).symbols(8, 400_001);
    let samples = |options: &str| {
        run(&format!("channel -n 10 --sigma 0.1 --gain 1..2 {options}"), &cells).bytes()
    };
    assert!(
        samples("--threads 1") == samples("--threads 50") && samples("") != samples("--seed 1")
    );
    assert_eq!(
        run("channel -n 2 --gain 2 --offset -1.5 --format csv --layout rows", "0 1 3 2").text(),
        "-1.5,0.5\n4.5,2.5\n"
    );
    run("channel", "0\n1.5\n").fails(1, "cell 1 is 1.5");
    run("channel --gain 1e300", [1, 2]).fails(1, "too large for the type");
    assert_eq!(
        run("channel --gain 100 --format u8", [1, 2, 3])
            .fails(0, "1 of 3 samples were clipped")
            .stdout,
        [100, 200, 255]
    );
}

#[test]
fn a_broken_stream_names_its_pages_and_harms_no_file() {
    let ((_, pages), (_, other)) = (stream(4), stream(5));
    let whole = pages.concat();
    let replaced = |page: &[u8]| [&whole[..2 * PAGE], page, &whole[3 * PAGE..]].concat();
    let folder = Folder::new();
    folder.write("out", "precious");
    for (cells, message) in [
        (joined(&pages, &[0, 1, 2]), "truncated, from page 3 on"),
        (whole[..whole.len() - 1].to_vec(), "page 4: cut short"),
        (joined(&pages, &[0, 2, 1, 3, 4]), "page 1: out of order: found page 2 there"),
        (joined(&pages, &[0, 2, 3, 4]), "pages 1 to 3: out of order: found pages 2 to 4 there"),
        (joined(&pages, &[0, 1, 2, 3, 4, 0]), "page 5: after the stream's last page"),
        (replaced(&other[2]), "page 2: from another stream"),
        (replaced(&[3; PAGE]), "page 2: blank"),
        (replaced(&Random::new(6).symbols(8, PAGE)), "page 2: damaged beyond correction"),
        (Vec::new(), "holds no samples"),
    ] {
        folder.run("decode -o out", cells).fails(3, message);
        assert_eq!((folder.read("out"), folder.count_files()), (b"precious".to_vec(), 1));
    }
    assert!(!run("decode", &whole[PAGE..]).fails(3, "out of order").stderr.contains("truncated"));
    let samples = run("channel", &whole).bytes();
    run("decode", [&samples[..], &[0]].concat()).fails(3, "only 1 of its 4 bytes");
}

#[test]
fn salvage_writes_what_is_left_and_lists_the_gaps() {
    let ((data, pages), (_, other)) = (stream(7), stream(8));
    assert!(run("decode --salvage", joined(&pages, &[4, 2, 0, 3, 1, 2])).bytes() == data);
    assert!(run("decode --salvage", &pages.concat()[..5 * PAGE - 100]).bytes() == data);

    let mut holed = data.clone();
    holed[DATA..3 * DATA].fill(0);
    let outcome = run("decode --salvage", joined(&pages, &[0, 3, 4]));
    assert!(
        outcome
            .fails(3, "pages 1 to 2: missing or damaged beyond correction; bytes 4085 to 12254")
            .stdout
            == holed
    );
    let mixed = [&pages[..1], &other[1..3], &pages[3..]].concat().concat();
    assert!(
        run("decode --salvage", mixed).fails(3, "pages 1 to 2: from another stream").stdout
            == holed
    );
    assert!(
        run("decode --salvage", joined(&pages, &[0, 1])).fails(3, "page 2 and any after it").stdout
            == data[..2 * DATA]
    );

    let folder = Folder::new();
    folder.run("decode --salvage -o out", [1; PAGE]).fails(3, "no page");
    assert_eq!(folder.count_files(), 0);
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    folder.write("real", "data");
    std::fs::set_permissions(folder.path("real"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real", folder.path("link")).unwrap();
    folder.run("encode link -o link", "").bytes();
    assert_eq!(folder.run("decode real", "").text(), "data");
    assert_eq!(folder.path("real").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_no_file() {
    let folder = Folder::new();
    let mut child = folder.command("encode -o cells.u8").spawn().unwrap();
    let _open_input = child.stdin.take();
    while folder.count_files() == 0 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::yield_now();
    }
    crate::studies::interrupt(&child);
    assert_eq!((child.wait().unwrap().code(), folder.count_files()), (Some(130), 0));
}
