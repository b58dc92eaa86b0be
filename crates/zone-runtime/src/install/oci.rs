//! Reading an OCI image layout.
//!
//! Every blob is checked against its size and digest before the zone is touched. That finds damage, and
//! a blob that was swapped; `index.json` itself has nothing to be checked against.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ring::digest::{Algorithm, Context, SHA256, SHA512};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::EntryPoint;
use crate::Result;
use crate::error::{cannot, refuse};

/// The file by which a directory is known for a layout.
pub(super) const MARK: &str = "oci-layout";
/// The most that an index, a manifest or a configuration may hold.
const LARGEST_MIB: u64 = 4;

/// An index, which has `manifests`, or a manifest, which has the rest.
#[derive(Deserialize)]
struct Document {
    manifests: Option<Vec<Descriptor>>,
    config: Option<Descriptor>,
    layers: Option<Vec<Descriptor>>,
}

#[derive(Deserialize)]
struct Descriptor {
    digest: String,
    size: u64,
    platform: Option<Platform>,
}

#[derive(Deserialize)]
struct Platform {
    architecture: String,
    os: String,
}

#[derive(Deserialize)]
struct Configuration {
    config: Option<Execution>,
}

/// Builders write `null` or an empty text for what is not set.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Execution {
    entrypoint: Option<Vec<String>>,
    cmd: Option<Vec<String>>,
    env: Option<Vec<String>>,
    working_dir: Option<String>,
    user: Option<String>,
}

/// The layers of the image in `layout`, lowest first, and how to run it. Of several images, it is the
/// one for this machine.
pub(super) fn read(layout: &Path) -> Result<(Vec<PathBuf>, EntryPoint)> {
    let mut document: Document = parse(&layout.join("index.json"))?;
    // An index may list another. None can list itself, as it would have to hold its own digest.
    while let Some(listed) = &document.manifests {
        let chosen = match Vec::from_iter(listed.iter().filter(|it| it.runs_here()))[..] {
            [one] => one.blob(layout)?,
            ref found => refuse!(
                "{} has {} images for linux/{}, not one",
                layout.display(),
                found.len(),
                architecture()
            ),
        };
        document = parse(&chosen)?;
    }
    let Some((config, layers)) = document.config.zip(document.layers) else {
        refuse!(
            "{} lists no manifest with a config and layers",
            layout.display()
        );
    };
    let run = parse::<Configuration>(&config.blob(layout)?)?
        .config
        .unwrap_or_default();
    let entry = EntryPoint {
        arguments: [run.entrypoint, run.cmd]
            .into_iter()
            .flatten()
            .flatten()
            .collect(),
        environment: run.env.unwrap_or_default(),
        directory: run.working_dir.filter(|it| !it.is_empty()),
        user: run.user.filter(|it| !it.is_empty()),
    };
    let layers = layers.iter().map(|layer| layer.blob(layout));
    Ok((layers.collect::<Result<_>>()?, entry))
}

impl Descriptor {
    fn runs_here(&self) -> bool {
        (self.platform.as_ref())
            .is_none_or(|it| it.os == "linux" && it.architecture == architecture())
    }

    /// The path of the blob, which has been found to be as described.
    fn blob(&self, layout: &Path) -> Result<PathBuf> {
        let (kind, hash) = self.digest.split_once(':').unwrap_or_default();
        let is_hash = !hash.is_empty() && hash.bytes().all(|it| it.is_ascii_hexdigit());
        let algorithm = match kind {
            "sha256" if is_hash => &SHA256,
            "sha512" if is_hash => &SHA512,
            _ => refuse!(
                "{}: {:?} is not a sha256 or sha512 digest",
                layout.display(),
                self.digest
            ),
        };
        let path = layout.join("blobs").join(kind).join(hash);
        let (file, size) = open(&path)?;
        if size != self.size {
            refuse!(
                "{} is damaged: it has {size} bytes, and the image says {}",
                path.display(),
                self.size
            );
        }
        let found = digest(file, algorithm).map_err(cannot(format!("read {}", path.display())))?;
        if found != hash {
            refuse!(
                "{} is damaged: its digest is {kind}:{found}",
                path.display()
            );
        }
        Ok(path)
    }
}

/// This machine's, by Go's name for it.
fn architecture() -> &'static str {
    match std::env::consts::ARCH {
        "x86_64" => "amd64",
        "x86" => "386",
        "aarch64" => "arm64",
        "loongarch64" => "loong64",
        "powerpc64" if cfg!(target_endian = "little") => "ppc64le",
        other => other,
    }
}

/// A regular file, and its size. Opening a pipe would wait for a writer.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let opened = fs::metadata(path).and_then(|status| match status.is_file() {
        true => Ok((File::open(path)?, status.len())),
        false => Err(io::Error::other("not a file")),
    });
    opened.map_err(cannot(format!("read {}", path.display())))
}

fn digest(mut file: File, algorithm: &'static Algorithm) -> io::Result<String> {
    let (mut context, mut buffer) = (Context::new(algorithm), vec![0; 1 << 16]);
    while let length @ 1.. = file.read(&mut buffer)? {
        context.update(&buffer[..length]);
    }
    let digest = context.finish();
    Ok(digest
        .as_ref()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

fn parse<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let ((mut file, size), name) = (open(path)?, path.display());
    if size > LARGEST_MIB << 20 {
        refuse!("{name} is larger than {LARGEST_MIB} MiB");
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)
        .map_err(cannot(format!("read {name}")))?;
    match sundog_text::decode(&bytes, None) {
        Ok(text) => Ok(serde_json::from_str(&text).map_err(cannot(format!("read {name}")))?),
        Err(error) => refuse!("{name}:{}: {error}", error.position().0),
    }
}
