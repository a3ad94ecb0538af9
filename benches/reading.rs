//! How fast .nl files are read: `cargo bench --bench reading [-- POINTS ...]`.
//!
//! The model spreads points in a square, with one expanded distance row for each pair. Each size
//! is read in a process of its own, so that the peak memory is that of the reading alone.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const REPEATS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if let [flag, path] = &words[..]
        && flag == "--read"
    {
        return read_once(Path::new(path));
    }
    let mut sizes = words
        .iter()
        .map(|word| word.parse())
        .collect::<Result<Vec<usize>, _>>()?;
    if sizes.is_empty() {
        sizes = vec![500, 1600];
    }
    println!("points  file MB  seconds    MB/s  peak MB   (median of {REPEATS} runs)");
    for points in sizes {
        let file = tempfile::NamedTempFile::new()?;
        write_model(points, &mut BufWriter::new(File::create(&file)?))?;
        let mut runs = (0..REPEATS)
            .map(|_| measure(file.path()))
            .collect::<Result<Vec<_>, _>>()?;
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (seconds, peak) = runs[REPEATS / 2];
        let size = fs::metadata(&file)?.len() as f64 / 1e6;
        println!(
            "{points:6} {size:8.1} {seconds:8.3} {:7.0} {peak:8.0}",
            size / seconds
        );
    }
    Ok(())
}

/// Seconds and peak megabytes.
fn measure(path: &Path) -> Result<(f64, f64), Box<dyn Error>> {
    let output = Command::new(std::env::current_exe()?)
        .arg("--read")
        .arg(path)
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    let failure = String::from_utf8_lossy(&output.stderr);
    let (seconds, peak) = text.trim().split_once(' ').ok_or(failure)?;
    Ok((seconds.parse()?, peak.parse()?))
}

fn read_once(path: &Path) -> Result<(), Box<dyn Error>> {
    let start = Instant::now();
    let _model = rustbb::read(path)?;
    let seconds = start.elapsed().as_secs_f64();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = (status.lines().find_map(|line| line.strip_prefix("VmHWM:")))
        .and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    println!(
        "{seconds} {}",
        peak.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
    );
    Ok(())
}

/// Maximises `a` subject to `a - |p - q|^2 <= 0` for each pair, spelt as Pyomo spells it.
fn write_model(points: usize, out: &mut impl Write) -> io::Result<()> {
    let (coordinates, rows) = (2 * points, points * (points - 1) / 2);
    let pairs = || (0..points).flat_map(|p| (p + 1..points).map(move |q| (p, q)));
    writeln!(
        out,
        "g3 1 1 0\n{} {rows} 1 0 0\n{rows} 0\n0 0",
        coordinates + 1
    )?;
    writeln!(
        out,
        "{coordinates} 0 0\n0 0 0 1\n0 0 0 0 0\n{} 1\n0 0\n0 0 0 0 0",
        5 * rows
    )?;
    for (row, (p, q)) in pairs().enumerate() {
        writeln!(out, "C{row}\no16\no54\n6")?;
        for (a, b) in [(2 * p, 2 * q), (2 * p + 1, 2 * q + 1)] {
            writeln!(
                out,
                "o5\nv{a}\nn2\no5\nv{b}\nn2\no16\no2\no2\nn2\nv{a}\nv{b}"
            )?;
        }
    }
    write!(out, "O0 1\nn0\nr\n{}", "1 0\n".repeat(rows))?;
    writeln!(
        out,
        "b\n{}2 0\nk{coordinates}",
        "0 0 1\n".repeat(coordinates)
    )?;
    for column in 1..=coordinates {
        writeln!(out, "{}", column * (points - 1))?;
    }
    for (row, (p, q)) in pairs().enumerate() {
        writeln!(out, "J{row} 5")?;
        for column in [2 * p, 2 * p + 1, 2 * q, 2 * q + 1] {
            writeln!(out, "{column} 0")?;
        }
        writeln!(out, "{coordinates} 1")?;
    }
    writeln!(out, "G0 1\n{coordinates} 1")?;
    out.flush()
}
