//! The `pearson` command, end to end.

#[path = "../support/length.rs"]
mod length;
#[path = "../support/mod.rs"]
mod support;

mod captures;
mod cells;
mod designs;
mod forms;
mod ldpc;
mod learned;
mod memory;
mod safety;
mod streams;
mod studies;
mod tables;
mod wav;
mod words;

use serde_json::Value;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A scratch folder to run commands in.
struct Folder(tempfile::TempDir);

struct Outcome {
    status: i32,
    stdout: Vec<u8>,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn count_files(&self) -> usize {
        std::fs::read_dir(self.0.path()).unwrap().count()
    }

    fn command(&self, arguments: &str) -> Command {
        heed_signals();
        let mut command = Command::new(env!("CARGO_BIN_EXE_pearson"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        // A command that fails need not read all of its input.
        std::thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

/// A test run in the background ignores signals, and would hand that down to the command.
fn heed_signals() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    #[cfg(unix)]
    ONCE.call_once(|| {
        for signal in
            [signal_hook::consts::SIGINT, signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT]
        {
            signal_hook::flag::register_conditional_default(
                signal,
                std::sync::Arc::new(true.into()),
            )
            .unwrap();
        }
    });
}

fn run(arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
    Folder::new().run(arguments, input)
}

impl Outcome {
    #[track_caller]
    fn bytes(self) -> Vec<u8> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_slice(&self.bytes()).unwrap()
    }

    #[track_caller]
    fn fails(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == status && self.stderr.contains(message),
            "{}: {}",
            self.status,
            self.stderr
        );
        self
    }
}

#[test]
fn every_command_has_an_example_and_completions() {
    let script = run("completions bash", "").text();
    let overview = run("--help", "").text();
    let listed =
        overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let commands = Vec::from_iter(names.filter(|name| !["", "help"].contains(name)));
    assert!(commands.len() >= 11, "{commands:?}");
    for command in commands {
        let help = run(&format!("{command} --help"), "").text();
        assert!(help.split_once("Example").unwrap().1.contains(&format!("pearson {command}")));
        assert!(script.contains(&format!("pearson,{command})")));
    }
}

#[test]
fn wrong_usage_has_its_own_status() {
    for (arguments, message) in [
        ("info -q 1 -n 8", "q = 1 is outside"),
        ("rank -q 4 -n 4 --code t:0,4", "reference symbol = 4"),
        ("detect -q 5 -n 8 --code t:0,2", "not a Pearson code"),
        ("encode --parity 101", "parity = 101"),
        ("encode --code uncoded", "only for simulating"),
        ("encode --dtype int16", "for .npy and text"),
        ("encode -q 200 --format i8", "do not fit"),
        ("channel --gain 0..1", "gain = 0"),
        ("channel --sigma -1", "sigma = -1"),
        ("simulate -q 8 -n 8", "--sigma"),
        ("simulate -q 8 -n 8 --sigma 0.1 --detector pilots", "needs the code `pilots`"),
        ("simulate -q 8 -n 8 --sigma 0.1 --words 9 --parity 50", "--parity"),
        ("info -q 8 -n 2..9 --plot x.png", ".svg"),
    ] {
        run(arguments, "").fails(2, message);
    }
    run("decode absent.f32", "").fails(1, "absent.f32");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::new();
    folder.write("data", vec![0; 1 << 20]);
    for arguments in [
        "encode data",
        "info -q 8 -n 100..400 --json",
        "simulate -q 4 -n 8 --snr 1..3000 --words 1 --csv",
    ] {
        let mut child = folder.command(arguments).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}
