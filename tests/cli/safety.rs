//! No way to lose data, or to hang.

use crate::{Folder, run};
use std::io::Write;

#[test]
fn output_never_destroys_its_input() {
    let (folder, cells) = (Folder::new(), run("encode", "hello").bytes());
    folder.write("x.u8", &cells);
    std::fs::hard_link(folder.path("x.u8"), folder.path("y.f32")).unwrap();
    for arguments in [
        "decode --salvage --parity 0 x.u8 -o x.u8",
        "decode --search x.u8 -o ./y.f32",
        "detect -q 8 -n 64 x.u8 -o x.u8",
        "detect -q 8 -n 64 --detector learned x.u8 --bit-llrs y.f32",
        "channel --cells x.u8 -o x.u8",
    ] {
        folder.run(arguments, "").fails(2, "the same file as the input");
    }
    folder
        .run("detect -q 8 -n 64 --detector learned x.u8 --bit-llrs z.txt -o z.txt", "")
        .fails(2, "two outputs");
    let appending = std::fs::File::options().append(true).open(folder.path("x.u8")).unwrap();
    assert_eq!(
        folder.command("encode x.u8").stdout(appending).output().unwrap().status.code(),
        Some(2)
    );
    assert!(folder.read("x.u8") == cells && folder.count_files() == 2);
}

#[test]
fn a_closed_pipe_costs_no_other_output() {
    let folder = Folder::new();
    folder.write("cells.u8", run("encode", vec![0; 20_000]).bytes());
    for arguments in [
        "detect -q 8 -n 64 cells.u8 --plot a.svg",
        "simulate -q 4 -n 8 --snr 1..9 --words 9 --plot b.svg",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert!(folder.command(arguments).stdout(writer).output().unwrap().status.success());
    }
    assert_eq!(folder.count_files(), 3);
}

#[test]
fn endless_input_is_refused() {
    for (arguments, line) in [
        ("merge", "y\n"),
        ("merge", "[{},\n"),
        ("simulate -q 2 -n 8 --cells -", "0,0s,1\n"),
        ("rank -q 4 -n 4", "y\n"),
        ("rank -q 4 -n 4", "\n"),
        ("decode", "# comment\n"),
    ] {
        let folder = Folder::new();
        let mut child = folder.command(arguments).spawn().unwrap();
        let (mut input, lines) = (child.stdin.take().unwrap(), line.repeat(9999));
        while input.write_all(lines.as_bytes()).is_ok() {}
        assert_eq!(child.wait().unwrap().code(), Some(1), "{arguments}");
    }
}

#[test]
fn too_much_work_is_refused_before_any_is_done() {
    let references = Vec::from_iter((0..28).map(|level| level.to_string())).join(",");
    for (arguments, message) in [
        ("info -q 8 -n 2..65537", "n = 65537"),
        ("info -q 256 -n 2..65536", "give the range of n a step"),
        ("simulate -q 2..256 -n 2..99 --snr 1..9", "past the limit of 100000"),
        ("simulate -q 2 -n 8 --snr 1..60000,-60000..0", "at most 100000 values"),
        ("detect -q 2 -n 65536 --samples-per-cell 1024", "past the limit"),
        (&format!("encode -q 256 -n 32 --code t:{references}"), "weak"),
    ] {
        run(arguments, "").fails(2, message);
    }
}

#[test]
fn a_missing_temporary_folder_is_named() {
    let folder = Folder::new();
    let output = folder.command("encode --format npy").env("TMPDIR", "absent").output().unwrap();
    assert!(
        cfg!(windows)
            || String::from_utf8(output.stderr).unwrap().contains("absent, which TMPDIR sets")
    );
}

#[cfg(unix)]
#[test]
fn a_dangling_link_is_followed_and_an_owner_kept() {
    use std::os::unix::fs::{MetadataExt, chown, symlink};
    let folder = Folder::new();
    symlink("real", folder.path("link")).unwrap();
    folder.run("encode -o link", "data").bytes();
    assert!(folder.path("link").is_symlink() && folder.run("decode real", "").text() == "data");
    // Only root can set this up.
    if chown(folder.path("real"), Some(1234), Some(99)).is_ok() {
        folder.run("encode -o link", "").bytes();
        assert_eq!(
            folder.path("real").metadata().map(|file| (file.uid(), file.gid())).unwrap(),
            (1234, 99)
        );
    }
}

#[cfg(target_os = "linux")]
mod old_files {
    use crate::Folder;
    use rustix::fs::{XattrFlags, getxattr, setxattr};
    use std::process::Command;

    fn shell(folder: &Folder, script: &str) -> Option<i32> {
        let mut shell = Command::new("bash");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_pearson")]).current_dir(folder.path(""));
        shell.output().unwrap().status.code()
    }

    #[test]
    fn a_log_behind_a_link_is_appended_to() {
        let folder = Folder::new();
        folder.write("word", "0 0 1 0");
        let script = r#"echo old > log; ln -s /dev/stdout a; ln -s a b; ln -s /dev/fd fd
            "$0" rank -q 4 -n 4 word -o b >> log && "$0" rank -q 4 -n 4 word -o fd/7 7>> log"#;
        assert_eq!((shell(&folder, script), folder.read("log")), (Some(0), b"old\n1\n1\n".into()));
    }

    #[test]
    fn later_output_does_not_overwrite_what_went_to_a_name_for_standard_output() {
        let folder = Folder::new();
        folder.write("word", "0 0 1 0");
        let script = r#"{ echo a; "$0" rank -q 4 -n 4 word -o /dev/stdout; echo b; } > log"#;
        assert_eq!((shell(&folder, script), folder.read("log")), (Some(0), b"a\n1\nb\n".into()));
    }

    #[test]
    fn a_file_that_cannot_be_replaced_is_written_into() {
        let folder = Folder::new();
        folder.write("word", "0 0 1 0");
        // Root runs the command without its privileges, and can give the file to another user.
        let script = r#"mkdir open closed scratch; seq 99 | tee open/f > closed/f
            chmod 666 */f; chmod 555 closed
            if chown 1234 open/f; then as="setpriv --bounding-set=-all --inh-caps=-all"; fi
            before=$(stat -c %u */f)
            for f in */f; do TMPDIR=scratch $as "$0" rank -q 4 -n 4 word -o $f; done
            chmod 755 closed; [ "$(stat -c %u */f)" = "$before" ]"#;
        assert_eq!(shell(&folder, script), Some(0));
        assert_eq!([folder.read("open/f"), folder.read("closed/f")], [b"1\n"; 2]);
        let count = |name| std::fs::read_dir(folder.path(name)).unwrap().count();
        assert_eq!(["open", "closed", "scratch"].map(count), [1, 1, 0]);
    }

    #[test]
    fn a_limit_on_the_size_of_files_is_an_error_that_leaves_the_old_one() {
        let folder = Folder::new();
        folder.write("cells.u8", "old");
        assert_eq!(shell(&folder, r#"ulimit -f 4; echo | "$0" encode -o cells.u8"#), Some(1));
        assert_eq!((folder.count_files(), folder.read("cells.u8")), (1, b"old".into()));
    }

    #[test]
    fn an_access_control_list_is_neither_dropped_nor_added() {
        const ACCESS: &str = "system.posix_acl_access";
        // Version 2, and then tag, permissions and id: owner, user 1234, group, mask, others.
        let entries = [(1, 6, !0), (2, 6, 1234), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
        let words = entries.into_iter().flat_map(|(tag, allowed, id)| [tag | allowed << 16, id]);
        let list = Vec::from_iter([2].into_iter().chain(words).flat_map(u32::to_le_bytes));
        let folder = Folder::new();
        ["with", "without"].into_iter().for_each(|name| folder.write(name, "old"));
        let set = |name, key| setxattr(folder.path(name), key, &list, XattrFlags::empty());
        // Not every file system has them.
        if set("with", ACCESS).and(set("", "system.posix_acl_default")).is_ok() {
            for (name, expected) in [("with", Some(&list[..])), ("without", None)] {
                folder.run(&format!("encode -o {name}"), "new").bytes();
                let mut found = [0; 100];
                let length = getxattr(folder.path(name), ACCESS, &mut found[..]).ok();
                assert_eq!(length.map(|length| &found[..length]), expected);
            }
        }
    }
}

#[cfg(target_os = "linux")]
mod signals {
    use crate::Folder;
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Child, Command, Stdio};

    /// Runs a script in a group of its own, and signals that once an output has been begun.
    fn signalled(folder: &Folder, script: &str, signal: &str) -> Child {
        crate::heed_signals();
        let mut shell = Command::new("bash");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_pearson")]).current_dir(folder.path(""));
        let mut child =
            shell.stdin(Stdio::piped()).stderr(Stdio::null()).process_group(0).spawn().unwrap();
        while folder.count_files() == 0 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::yield_now();
        }
        let kill = format!("kill -{signal} -- -{}", child.id());
        assert!(Command::new("bash").args(["-c", &kill]).status().unwrap().success());
        child
    }

    #[test]
    fn an_interrupt_ends_a_loop_and_a_hang_up_leaves_no_file() {
        for (script, name, number) in [
            ("for i in 1 2; do \"$0\" encode -o $i.u8; done", "INT", 2),
            ("exec \"$0\" encode -o 1.u8", "HUP", 1),
            ("ulimit -c 0; exec \"$0\" encode -o 1.u8", "QUIT", 3),
            ("exec \"$0\" encode -o 1.u8", "ALRM", 14),
        ] {
            let folder = Folder::new();
            let mut child = signalled(&folder, script, name);
            let _open_input = child.stdin.take();
            assert_eq!((child.wait().unwrap().signal(), folder.count_files()), (Some(number), 0));
        }
    }

    #[test]
    fn an_ignored_signal_stays_ignored() {
        for name in ["INT", "HUP"] {
            let folder = Folder::new();
            let mut child = signalled(&folder, "trap '' INT HUP; exec \"$0\" encode -o 1.u8", name);
            assert!(child.wait().unwrap().success() && folder.path("1.u8").exists());
        }
    }
}
