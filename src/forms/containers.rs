//! Files that hold samples in a form that is not read here, and how to get them out.

use super::format::{Format, extension};
use super::request::Request;
use super::{encoding, npy, wav};
use crate::text::invalid;
use std::io;
use std::path::Path;

struct Container {
    name: &'static str,
    extensions: &'static [&'static str],
    /// Signatures, each an offset and the bytes there.
    marks: &'static [(usize, &'static [u8])],
    /// How to convert it. FILE stands for the file's name.
    remedy: &'static str,
}

const CONTAINERS: [Container; 14] = [
    Container {
        name: "a MATLAB 7.3 or HDF5 file",
        extensions: &["h5", "hdf5", "hdf", "nc"],
        marks: &[(0, b"\x89HDF\r\n"), (512, b"\x89HDF\r\n"), (0, b"MATLAB 7.3")],
        remedy: r#"python3 -c 'import h5py, numpy; numpy.save("samples.npy", h5py.File("FILE")["NAME"])'"#,
    },
    Container {
        name: "a MATLAB file",
        extensions: &["mat"],
        marks: &[(0, b"MATLAB 5"), (0, b"Octave-1-")],
        remedy: r#"python3 -c 'import numpy, scipy.io; numpy.save("samples.npy", scipy.io.loadmat("FILE")["NAME"])'"#,
    },
    Container {
        name: "a NumPy .npz zip archive",
        extensions: &["npz"],
        marks: &[],
        remedy: "unzip FILE # gives a .npy file for each array",
    },
    Container {
        name: "a spreadsheet",
        extensions: &["xlsx", "xlsm", "xlsb", "xls", "ods"],
        marks: &[
            (0, b"\xd0\xcf\x11\xe0\xa1\xb1"),
            (30, b"[Content_Types]"),
            (30, b"docProps/"),
            (30, b"_rels/"),
            (30, b"xl/"),
            (30, b"mimetypeapplication/vnd.oasis"),
        ],
        remedy: "soffice --headless --convert-to csv FILE",
    },
    Container {
        name: "a TDMS file",
        extensions: &["tdms"],
        marks: &[(0, b"TDSm")],
        remedy: r#"python3 -c 'import nptdms; nptdms.TdmsFile("FILE").as_dataframe().to_csv("samples.csv")'"#,
    },
    Container {
        name: "a SPICE raw file",
        extensions: &[],
        marks: &[],
        remedy: r#"python3 -c 'import numpy, spicelib; numpy.save("samples.npy", spicelib.RawRead("FILE").get_wave("V(NAME)"))'"#,
    },
    Container {
        name: "a SigMF recording",
        extensions: &["sigmf", "sigmf-data", "sigmf-meta"],
        marks: &[],
        remedy: r#"python3 -c 'import numpy, sigmf; numpy.save("samples.npy", sigmf.fromfile("FILE").read_samples().real)'"#,
    },
    Container {
        name: "complex I/Q data",
        extensions: &[
            "cfile", "cf32", "fc32", "cf64", "fc64", "cs8", "sc8", "cu8", "cs16", "sc16", "ci16",
            "c64", "iq",
        ],
        marks: &[],
        remedy: r#"python3 -c 'import numpy; numpy.save("samples.npy", numpy.fromfile("FILE", "float32")[::2])' # the I channel, if that is its type"#,
    },
    Container {
        name: "a zip archive",
        extensions: &["zip"],
        marks: &[(0, b"PK\x03\x04"), (0, b"PK\x05\x06")],
        remedy: "unzip FILE",
    },
    Container {
        name: "a tar archive",
        extensions: &["tar", "tgz"],
        marks: &[(257, b"ustar")],
        remedy: "tar -xf FILE",
    },
    Container {
        name: "an archive that is not gzip's",
        extensions: &["xz", "bz2", "zst", "lz4", "7z", "rar"],
        marks: &[
            (0, b"\xfd7zXZ\0"),
            (4, b"1AY&SY"),
            (0, b"\x28\xb5\x2f\xfd"),
            (0, b"\x04\x22\x4d\x18"),
            (0, b"7z\xbc\xaf\x27\x1c"),
            (0, b"Rar!\x1a\x07"),
        ],
        remedy: "7z x FILE # or xz, bzip2 or zstd with -d",
    },
    Container {
        name: "audio that is not plain WAV",
        extensions: &["flac", "ogg", "mp3", "aif", "aiff", "au", "caf", "w64"],
        marks: &[
            (0, b"fLaC"),
            (0, b"OggS\0"),
            (0, b"ID3\x03\0"),
            (0, b"ID3\x04\0"),
            (8, b"AIFF"),
            (8, b"AIFC"),
            (0, b".snd\0"),
            (0, b"caff\0"),
            (0, b"RIFX"),
            (0, b"riff\x2e\x91"),
        ],
        remedy: "sox FILE -L samples.wav",
    },
    Container {
        name: "a Parquet, Arrow or pickled table",
        extensions: &["parquet", "feather", "arrow", "pkl", "pickle"],
        marks: &[(0, b"PAR1\x15"), (0, b"ARROW1\0"), (0, b"\x80\x04\x95"), (0, b"\x80\x05\x95")],
        remedy: r#"python3 -c 'import pandas; pandas.read_parquet("FILE").to_csv("samples.csv")' # or read_feather, or read_pickle"#,
    },
    Container {
        name: "an oscilloscope's own file",
        extensions: &["wfm", "isf", "trc"],
        marks: &[
            (2, b":WFM#0"),
            (0, b":WFMP"),
            (0, b":WFMO"),
            (0, b"WAVEDESC"),
            (11, b"WAVEDESC"),
            (0, b"AG10"),
            (0, b"RG01"),
            (0, b"RG03"),
        ],
        remedy: "have the instrument export CSV, or give --skip-bytes and --format",
    },
];

fn named(name: &str) -> Option<&'static Container> {
    CONTAINERS.iter().find(|container| container.name.contains(name))
}

fn by_extension(path: &Path) -> Option<&'static Container> {
    let extension = extension(path)?.to_lowercase();
    CONTAINERS.iter().find(|container| container.extensions.contains(&&*extension))
}

fn by_content(head: &[u8]) -> Option<&'static Container> {
    // Without its zeros, UTF-16 reads the same.
    let start = Vec::from_iter(head.iter().take(2048).copied().filter(|&byte| byte != 0));
    let text = String::from_utf8_lossy(&start);
    let has = |&(offset, mark): &(usize, &[u8])| {
        head.get(offset..).is_some_and(|rest| rest.starts_with(mark))
    };
    match CONTAINERS.iter().find(|container| container.marks.iter().any(has)) {
        Some(found) if found.name == "a zip archive" && text.contains(".npy") => named(".npz"),
        None if text.contains("Plotname:") && text.contains("No. Variables:") => named("SPICE"),
        None if text.contains("\"core:datatype\"") => named("SigMF"),
        found => found,
    }
}

/// Refuses a container. Its name alone counts only for binary data whose form the user has not stated.
pub(super) fn check(head: &[u8], request: &Request) -> io::Result<()> {
    let is_open =
        request.format.is_none() && request.skip_bytes.is_none() && !encoding::is_text(head);
    let is_readable = head.starts_with(npy::MAGIC) || wav::is_wav(head);
    let by_name =
        || request.path.as_deref().filter(|_| is_open && !is_readable).and_then(by_extension);
    let Some(Container { name, remedy, .. }) = by_content(head).or_else(by_name) else {
        return Ok(());
    };
    // A name that would need quoting is left for the user to fill in.
    let is_plain = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    let file = request.path.as_deref().and_then(Path::to_str).filter(is_plain).unwrap_or("FILE");
    Err(invalid(format!("this is {name}. Convert it first:\n  {}", remedy.replace("FILE", file))))
}

/// Refuses to write numbers under a name that promises another form.
pub fn check_output_name(path: &Path, format: Format) -> Result<(), String> {
    let promised = match (by_extension(path), Format::of_path(path)) {
        (Some(container), _) => container.name,
        (_, Some(Format::Wav)) if format != Format::Wav => "a WAV file",
        (_, Some(Format::Npy)) if matches!(format, Format::Raw(_)) => "a NumPy array",
        _ => return Ok(()),
    };
    Err(format!(
        "{} is named as {promised}, which this would not be: name it for what is written, such as .npy, .wav, .csv, .txt, .u8 or .f32",
        path.display()
    ))
}
