//! Sends 1 GiB through `encode | channel | decode`, and then through the library on one thread:
//! `cargo bench --features cli --bench pipe`. Memory is reported on Linux.

#[path = "../tests/support/mod.rs"]
mod support;

use pearson_codes::sim::Channel;
use pearson_codes::storage::PageCodec;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

const MEBIBYTES: usize = 1024;
const COMMANDS: [&str; 3] =
    ["encode", "channel --gain 0.5..2 --offset -2..2 --sigma 0.1", "decode"];

fn peak_memory(child: &Child) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let kibibytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(format!("{:.1} MiB", kibibytes / 1024.0))
}

fn through_the_pipe(mebibyte: &[u8]) -> f64 {
    let (start, mut children) = (Instant::now(), Vec::<Child>::new());
    for arguments in COMMANDS {
        let input =
            children.last_mut().map_or(Stdio::piped(), |child| child.stdout.take().unwrap().into());
        let mut command = Command::new(env!("CARGO_BIN_EXE_pearson"));
        children.push(
            command.args(arguments.split(' ')).stdin(input).stdout(Stdio::piped()).spawn().unwrap(),
        );
    }
    let (mut input, mut output) =
        (children[0].stdin.take().unwrap(), children[2].stdout.take().unwrap());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut read = vec![0; mebibyte.len()];
            (0..MEBIBYTES)
                .for_each(|_| assert!(output.read_exact(&mut read).is_ok() && read == mebibyte));
        });
        (0..MEBIBYTES).for_each(|_| input.write_all(mebibyte).unwrap());
        // The commands are still waiting for the end of their input.
        for (child, arguments) in children.iter().zip(COMMANDS) {
            println!("{arguments}: peak memory {}", peak_memory(child).unwrap_or("unknown".into()));
        }
        drop(input);
    });
    assert!(children.iter_mut().all(|child| child.wait().unwrap().success()));
    start.elapsed().as_secs_f64()
}

fn through_the_library(mebibyte: &[u8]) -> f64 {
    let (start, mut codec) = (Instant::now(), PageCodec::default());
    let channel = Channel::gaussian(0.1)
        .unwrap()
        .with_gain(0.5..=2.0)
        .unwrap()
        .with_offset(-2.0..=2.0)
        .unwrap();
    let (mut cells, mut samples, mut read) =
        (vec![0; codec.cells_per_page()], vec![0.0_f32; codec.cells_per_page()], [0; 4096]);
    for (address, payload) in (0..).zip((0..MEBIBYTES).flat_map(|_| mebibyte.chunks(4096))) {
        codec.write(address, payload, &mut cells).unwrap();
        channel.transmit(64, &cells, 0, address, &mut samples).unwrap();
        codec.read(address, &samples, &mut read).unwrap();
        assert!(read == payload);
    }
    start.elapsed().as_secs_f64()
}

fn main() {
    let mebibyte = support::Random::new(1).bytes(1 << 20);
    let (pipe, library) = (through_the_pipe(&mebibyte), through_the_library(&mebibyte));
    println!(
        "pipe {pipe:.1} s, library on one thread {library:.1} s: the pipe is {:.0}% as fast",
        100.0 * library / pipe
    );
}
