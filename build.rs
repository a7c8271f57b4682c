//! Names the build by its source, so that processes and checkpoints of two builds of one version are told apart.
//! It also tells the tests whether they have the public graphs.

use std::path::{Path, PathBuf};
use std::{fs, io};

use xxhash_rust::xxh3::Xxh3;

fn main() -> io::Result<()> {
    let (mut digest, mut files) = (Xxh3::new(), Vec::new());
    for root in ["src", "Cargo.lock"].map(Path::new).into_iter().filter(|root| root.exists()) {
        println!("cargo::rerun-if-changed={}", root.display());
        list_files(root, &mut files)?;
    }
    files.sort();
    for file in files {
        digest.update(file.as_os_str().as_encoded_bytes());
        digest.update(&fs::read(file)?);
    }
    println!("cargo::rerun-if-env-changed=TRIADIC_CORPUS");
    if std::env::var_os("TRIADIC_CORPUS").is_some() {
        println!("cargo::rustc-cfg=has_corpus");
    }
    let version = env!("CARGO_PKG_VERSION");
    println!("cargo::rustc-env=TRIADIC_BUILD={version}+{:012x}", digest.digest() >> 16);
    Ok(())
}

/// Hidden files and backups, which editors leave, are no part of the source.
fn list_files(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.starts_with('.') || name.ends_with('~') {
        return Ok(());
    }
    if !path.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    fs::read_dir(path)?.try_for_each(|entry| list_files(&entry?.path(), files))
}
