//! Lists the members of a zip or tar archive, and reads one of them without unpacking it.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use zip::CompressionMethod;

use super::bytes::{Bytes, Watch, Watched, broken, decoded};
use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::base::units::count;

const MOST_MEMBERS: usize = 10_000;
/// tar keeps a long name in a record of its own, which is read into memory whole.
const LONGEST_RECORD: u64 = 1 << 20;

pub struct Archive {
    pub path: PathBuf,
    /// The streams of a compressed tar file that earlier members were read from, each with its position. Going on
    /// with one spares decompressing everything before the next member again.
    parked: Mutex<Vec<(u64, Bytes)>>,
}

#[derive(Clone)]
pub struct Member {
    pub archive: Arc<Archive>,
    pub name: String,
    /// Its size once it is out of the archive.
    pub bytes: u64,
    start: u64,
    storage: Storage,
}

#[derive(Clone, Copy)]
enum Storage {
    Tar { is_compressed: bool },
    Zip { method: CompressionMethod, stored_bytes: u64, checksum: u32, is_encrypted: bool },
}

pub fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

pub fn is_tar(head: &[u8]) -> bool {
    // Text has no zero byte, and a tar header pads its fields with them.
    head.get(257..262) == Some(b"ustar") && head[..257].contains(&0)
}

/// The files in an archive, or `None` if `path` is no archive.
pub fn members(path: &Path, watch: &Watch) -> Result<Option<Vec<Member>>> {
    let name = path.display().to_string();
    let open = || File::open(path).map_err(|cause| Error::reading(&name, &cause));
    let mut head = Vec::new();
    // A stream that is damaged this early is reported by its reader, which knows the line.
    let Ok((mut bytes, layers)) = decoded(Box::new(open()?)) else { return Ok(None) };
    let _ = bytes.by_ref().take(512).read_to_end(&mut head);

    let archive = Arc::new(Archive { path: path.into(), parked: Mutex::default() });
    let listed = match layers.is_empty() {
        true if is_zip(&head) => list_zip(&archive, open()?),
        true if is_tar(&head) => list_plain_tar(&archive, open()?),
        false if is_tar(&head) => {
            list_compressed_tar(&archive, Watched(io::Cursor::new(head).chain(bytes), watch.clone()))
        }
        _ => return Ok(None),
    };
    listed.map(Some).map_err(|cause| broken(&name, None, &cause))
}

impl Archive {
    fn check_count(&self, members: usize) -> io::Result<()> {
        if members <= MOST_MEMBERS {
            return Ok(());
        }
        let limit = count(MOST_MEMBERS as u64);
        let problem = format!("the archive has more than the limit of {limit} members; unpack it, and name the folder");
        Err(Error::in_file(self.path.display(), problem).into_io())
    }
}

fn list_zip(archive: &Arc<Archive>, file: File) -> io::Result<Vec<Member>> {
    let mut zip = zip::ZipArchive::new(BufReader::new(file))?;
    archive.check_count(zip.len())?;
    let mut members = Vec::new();
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index)?;
        let storage = Storage::Zip {
            method: entry.compression(),
            stored_bytes: entry.compressed_size(),
            checksum: entry.crc32(),
            is_encrypted: entry.encrypted(),
        };
        let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
        let start = entry.data_start().ok_or(io::ErrorKind::InvalidData)?;
        if entry.is_file() {
            members.push(Member { archive: Arc::clone(archive), name, bytes: entry.size(), start, storage });
        }
    }
    Ok(members)
}

fn list_plain_tar(archive: &Arc<Archive>, file: File) -> io::Result<Vec<Member>> {
    list_tar(archive, tar::Archive::new(file).entries_with_seek()?, false)
}

fn list_compressed_tar(archive: &Arc<Archive>, bytes: impl Read) -> io::Result<Vec<Member>> {
    let mut tar = tar::Archive::new(bytes);
    let members = list_tar(archive, tar.entries()?, true)?;
    // The checksum of the compression comes last, and reading a member does not reach it.
    io::copy(&mut tar.into_inner(), &mut io::sink())?;
    Ok(members)
}

fn list_tar(archive: &Arc<Archive>, entries: tar::Entries<impl Read>, is_compressed: bool) -> io::Result<Vec<Member>> {
    // The entries are taken raw, since the crate would read a record of any length into memory.
    let (mut members, mut long_name, mut long_size) = (Vec::new(), None, None);
    for (index, entry) in entries.raw(true).enumerate() {
        let mut entry = entry?;
        let kind = entry.header().entry_type();
        archive.check_count(members.len().max(index / 3))?;
        if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
            let mut record = Vec::new();
            entry.by_ref().take(LONGEST_RECORD).read_to_end(&mut record)?;
            let field = |key: &str| {
                let mut fields = tar::PaxExtensions::new(&record).flatten();
                Some(fields.find(|field| field.key() == Ok(key))?.value_bytes().to_vec())
            };
            long_size = field("size").and_then(|size| String::from_utf8(size).ok()?.parse::<u64>().ok());
            long_name = if kind.is_gnu_longname() { Some(record.clone()) } else { field("path") };
            continue;
        }
        if kind.is_gnu_sparse() || long_size.take().is_some_and(|size| size != entry.size()) {
            let problem = "a member is sparse, or of 8 GiB or more in the pax form; unpack the archive";
            return Err(Error::in_file(archive.path.display(), problem).into_io());
        }
        let name = long_name.take().unwrap_or_else(|| entry.header().path_bytes().into_owned());
        let name = String::from_utf8_lossy(&name).trim_end_matches('\0').trim_start_matches("./").to_owned();
        if kind.is_file() {
            let (bytes, start, storage) = (entry.size(), entry.raw_file_position(), Storage::Tar { is_compressed });
            members.push(Member { archive: Arc::clone(archive), name, bytes, start, storage });
        }
    }
    archive.check_count(members.len()).map(|()| members)
}

impl Member {
    pub fn container(&self) -> &'static str {
        match self.storage {
            Storage::Tar { .. } => "tar",
            Storage::Zip { .. } => "zip",
        }
    }

    pub fn open(&self) -> io::Result<Bytes> {
        let at_start = || {
            let mut file = File::open(&self.archive.path)?;
            file.seek(SeekFrom::Start(self.start)).map(|_| file)
        };
        let (bytes, checksum): (Bytes, _) = match self.storage {
            Storage::Tar { is_compressed: false } => (Box::new(at_start()?), None),
            Storage::Tar { is_compressed: true } => (Box::new(TarStream::at(&self.archive, self.start)?), None),
            Storage::Zip { is_encrypted: true, .. } => return Err(self.refusal("is encrypted")),
            Storage::Zip { method, stored_bytes, checksum, .. } => {
                (self.inflated(method, BufReader::new(at_start()?.take(stored_bytes)))?, Some(checksum))
            }
        };
        Ok(Box::new(Verified { bytes: bytes.take(self.bytes), checksum, crc: flate2::Crc::new() }))
    }

    fn inflated(&self, method: CompressionMethod, stored: BufReader<io::Take<File>>) -> io::Result<Bytes> {
        Ok(match method {
            CompressionMethod::STORE => Box::new(stored),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
            CompressionMethod::BZIP2 => Box::new(bzip2::bufread::BzDecoder::new(stored)),
            CompressionMethod::ZSTD => Box::new(zstd::Decoder::with_buffer(stored)?),
            CompressionMethod::XZ => Box::new(liblzma::bufread::XzDecoder::new(stored)),
            _ => return Err(self.refusal("is packed by a method that is not read, such as Deflate64 or LZMA")),
        })
    }

    fn refusal(&self, cause: &str) -> io::Error {
        let problem = format!("the member {} {cause}; unpack the archive", self.name);
        Error::in_file(self.archive.path.display(), problem).into_io()
    }
}

/// A member's bytes, which fail at their end unless they have the length and the checksum that the archive says.
struct Verified {
    bytes: io::Take<Bytes>,
    checksum: Option<u32>,
    crc: flate2::Crc,
}

impl Read for Verified {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(out)?;
        if self.checksum.is_some() {
            self.crc.update(&out[..read]);
        }
        match read {
            0 if out.is_empty() => Ok(0),
            0 if self.bytes.limit() > 0 => Err(io::Error::other("the member is shorter than the archive says")),
            0 if self.checksum.is_some_and(|sum| sum != self.crc.sum()) => Err(io::Error::other("its checksum fails")),
            _ => Ok(read),
        }
    }
}

/// The decompressed bytes of a tar file. It parks itself when it is dropped.
struct TarStream {
    archive: Arc<Archive>,
    position: u64,
    bytes: Bytes,
}

impl TarStream {
    fn at(archive: &Arc<Archive>, start: u64) -> io::Result<Self> {
        let mut parked = lock(&archive.parked);
        let nearest = (0..parked.len()).filter(|index| parked[*index].0 <= start).max_by_key(|index| parked[*index].0);
        let resumed = nearest.map(|index| parked.remove(index));
        drop(parked);
        let (position, bytes) = match resumed {
            Some(resumed) => resumed,
            None => (0, decoded(Box::new(File::open(&archive.path)?))?.0),
        };
        let mut stream = TarStream { archive: Arc::clone(archive), position, bytes };
        io::copy(&mut stream.by_ref().take(start - position), &mut io::sink())?;
        Ok(stream)
    }
}

impl Read for TarStream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(out).inspect(|read| self.position += *read as u64)
    }
}

impl Drop for TarStream {
    fn drop(&mut self) {
        const MOST_PARKED: usize = 4;
        let mut parked = lock(&self.archive.parked);
        parked.insert(0, (self.position, std::mem::replace(&mut self.bytes, Box::new(io::empty()))));
        parked.truncate(MOST_PARKED);
    }
}
