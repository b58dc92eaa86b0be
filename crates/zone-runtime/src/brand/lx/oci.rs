//! Reading an OCI image layout.
//!
//! Every blob is checked against its size and digest before the zone is touched. That finds damage, and
//! a blob that was swapped; `index.json` itself has nothing to be checked against.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use oci_spec::image::{
    Arch, Config, Descriptor, Digest, DigestAlgorithm, ImageConfiguration, ImageIndex,
    ImageManifest, Os, Platform,
};
use ring::digest::{Algorithm, Context, SHA256, SHA512};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Result;
use crate::error::{cannot, cause};
use crate::zonepath::EntryPoint;

/// The file by which a directory is known for a layout.
pub(super) const MARK: &str = "oci-layout";
/// The most that an index, a manifest or a configuration may hold.
const LARGEST_MIB: u64 = 4;
/// The members of those documents that an installation uses.
const USED: [&str; 13] = [
    "manifests",
    "config",
    "layers",
    "digest",
    "size",
    "platform",
    "architecture",
    "os",
    "Entrypoint",
    "Cmd",
    "Env",
    "WorkingDir",
    "User",
];

#[derive(Debug, thiserror::Error)]
enum BadLayout {
    #[error("{layout} has {found} images for linux/{}, not one", architecture())]
    NotOneImage { layout: PathBuf, found: usize },
    #[error("{layout} lists no manifest with a config and layers")]
    NoManifest { layout: PathBuf },
    #[error("{layout}: {named:?} is not a sha256 or sha512 digest")]
    UnknownDigest { layout: PathBuf, named: String },
    #[error("{path} is damaged: it has {size} bytes, and the image says {described}")]
    WrongSize {
        path: PathBuf,
        size: u64,
        described: u64,
    },
    #[error("{path} is damaged: its digest is {kind}:{found}")]
    WrongDigest {
        path: PathBuf,
        kind: DigestAlgorithm,
        found: String,
    },
    #[error("{path} is larger than {LARGEST_MIB} MiB")]
    TooLarge { path: PathBuf },
    #[error("{path}:{}: {error}", .error.position().0)]
    NotText {
        path: PathBuf,
        error: sundog_text::DecodeError,
    },
    #[error("not a file")]
    NotFile,
}
cause!(BadLayout, refused);

/// The layers of the image in `layout`, lowest first, and how to run it. Of several images, it is the
/// one for this machine.
pub(super) fn read(layout: &Path) -> Result<(Vec<PathBuf>, EntryPoint)> {
    let manifest = manifest(layout)?;
    let layers: Vec<Value> = manifest.decode(&manifest.value["layers"])?;
    let configuration = Document::load(blob(layout, &manifest, &manifest.value["config"])?)?;
    let run: Option<Config> = configuration.decode(&configuration.value["config"])?;
    let run = run.unwrap_or_default();
    let words = [run.entrypoint(), run.cmd()].into_iter().flatten();
    // Builders write an empty text for what is not set.
    let given = |text: &Option<String>| text.clone().filter(|it| !it.is_empty());
    let entry = EntryPoint {
        arguments: words.flatten().cloned().collect(),
        environment: run.env().clone().unwrap_or_default(),
        directory: given(run.working_dir()),
        user: given(run.user()),
    };
    let layers = layers.iter().map(|layer| blob(layout, &manifest, layer));
    Ok((layers.collect::<Result<_>>()?, entry))
}

/// The manifest for this machine.
fn manifest(layout: &Path) -> Result<Document> {
    let mut document = Document::load(layout.join("index.json"))?;
    // An index may list another. None can list itself, as it would have to hold its own digest.
    while let Some(listed) = document.decode::<Option<Vec<Value>>>(&document.value["manifests"])? {
        // Only the platform is read of another machine's image.
        let mut suitable = Vec::new();
        for image in &listed {
            let platform: Option<Platform> = document.decode(&image["platform"])?;
            if platform.is_none_or(is_this_machine) {
                suitable.push(image);
            }
        }
        let [chosen] = suitable[..] else {
            return Err(BadLayout::NotOneImage {
                layout: layout.into(),
                found: suitable.len(),
            }
            .into());
        };
        document = Document::load(blob(layout, &document, chosen)?)?;
    }
    if document.value["config"].is_null() || document.value["layers"].is_null() {
        return Err(BadLayout::NoManifest {
            layout: layout.into(),
        }
        .into());
    }
    Ok(document)
}

fn is_this_machine(platform: Platform) -> bool {
    *platform.os() == Os::Linux && *platform.architecture() == architecture()
}

fn architecture() -> Arch {
    // `Arch::default` does not know Go's names for these two.
    match std::env::consts::ARCH {
        "x86" => Arch::i386,
        "loongarch64" => Arch::LoongArch64,
        _ => Arch::default(),
    }
}

/// The path of a blob, which has been found to be as `described` in `document`.
fn blob(layout: &Path, document: &Document, described: &Value) -> Result<PathBuf> {
    let unknown = |named: &str| BadLayout::UnknownDigest {
        layout: layout.into(),
        named: named.into(),
    };
    // The library's own complaint would repeat the digest with its control characters.
    if let Some(named) = described["digest"].as_str() {
        named.parse::<Digest>().map_err(|_| unknown(named))?;
    }
    let descriptor: Descriptor = document.decode(described)?;
    let named = descriptor.digest();
    let (kind, hash) = (named.algorithm(), named.digest());
    let algorithm = match kind {
        DigestAlgorithm::Sha256 => &SHA256,
        DigestAlgorithm::Sha512 => &SHA512,
        _ => return Err(unknown(named.as_ref()).into()),
    };
    let path = layout.join("blobs").join(kind.as_ref()).join(hash);
    let (file, size) = open(&path)?;
    if size != descriptor.size() {
        return Err(BadLayout::WrongSize {
            path,
            size,
            described: descriptor.size(),
        }
        .into());
    }
    let found = digest(file, algorithm).map_err(cannot("read", path.display()))?;
    if found != hash {
        return Err(BadLayout::WrongDigest {
            path,
            kind: kind.clone(),
            found,
        }
        .into());
    }
    Ok(path)
}

/// A regular file, and its size. Opening a pipe would wait for a writer.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let opened = fs::metadata(path).and_then(|status| match status.is_file() {
        true => Ok((File::open(path)?, status.len())),
        false => Err(io::Error::other(BadLayout::NotFile)),
    });
    opened.map_err(cannot("read", path.display()))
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

/// An index, a manifest or a configuration.
struct Document {
    path: PathBuf,
    text: String,
    /// What the text holds, [`relax`]ed.
    value: Value,
}

impl Document {
    fn load(path: PathBuf) -> Result<Document> {
        let (mut file, size) = open(&path)?;
        if size > LARGEST_MIB << 20 {
            return Err(BadLayout::TooLarge { path }.into());
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)
            .map_err(cannot("read", path.display()))?;
        let text = match sundog_text::decode(&bytes, None) {
            Ok(text) => text,
            Err(error) => return Err(BadLayout::NotText { path, error }.into()),
        };
        let members = serde_json::from_str(&text).map_err(cannot("read", path.display()))?;
        let mut value = Value::Object(members);
        relax(&mut value);
        Ok(Document { path, text, value })
    }

    /// A part of its value, as a `T`.
    fn decode<T: DeserializeOwned>(&self, part: &Value) -> io::Result<T> {
        T::deserialize(part)
            .map_err(|error| self.with_position(error))
            .map_err(cannot("read", self.path.display()))
    }

    /// A `Value` has no lines and columns, so this looks for the same fault in the text. It finds it unless
    /// the text breaks the specification earlier, in a way that [`relax`] forgives.
    fn with_position(&self, error: serde_json::Error) -> serde_json::Error {
        let same_fault = format!("{error} at line ");
        let strict = [
            serde_json::from_str::<ImageIndex>(&self.text).err(),
            serde_json::from_str::<ImageManifest>(&self.text).err(),
            serde_json::from_str::<ImageConfiguration>(&self.text).err(),
        ];
        (strict.into_iter().flatten())
            .find(|it| it.to_string().starts_with(&same_fault))
            .unwrap_or(error)
    }
}

/// Keeps `oci_spec` from refusing an image over what an installation does not use: builders leave out
/// required members, and write `null` or the wrong type in others.
fn relax(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(relax),
        Value::Object(members) => {
            members.retain(|name, _| USED.contains(&name.as_str()));
            members.values_mut().for_each(relax);
            // A blob's kind is told from its content.
            members.insert("mediaType".into(), "".into());
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use tempfile::TempDir;

    use super::*;

    struct Layout(TempDir);

    impl Layout {
        fn new() -> Layout {
            Layout(tempfile::tempdir().unwrap())
        }

        /// Stores a blob, and gives `descriptor` its digest and size.
        fn add(&self, content: Value, mut descriptor: Value) -> Value {
            let (staged, blobs) = (
                self.0.path().join("new"),
                self.0.path().join("blobs/sha512"),
            );
            fs::write(&staged, content.to_string()).unwrap();
            let (file, size) = open(&staged).unwrap();
            let hash = digest(file, &SHA512).unwrap();
            fs::create_dir_all(&blobs).unwrap();
            fs::rename(staged, blobs.join(&hash)).unwrap();
            descriptor["digest"] = format!("sha512:{hash}").into();
            descriptor["size"] = size.into();
            descriptor
        }

        /// Stores an image of one layer. Its manifest and each descriptor also have the members of `more`.
        fn add_image(&self, configuration: Value, more: &Value) -> Value {
            let mut manifest = more.clone();
            manifest["config"] = self.add(configuration, more.clone());
            manifest["layers"] = json!([self.add(json!("layer"), more.clone())]);
            self.add(manifest, more.clone())
        }

        fn read(&self, manifests: Value) -> Result<(Vec<PathBuf>, EntryPoint)> {
            let index = json!({"manifests": manifests}).to_string();
            fs::write(self.0.path().join("index.json"), index).unwrap();
            read(self.0.path())
        }
    }

    #[test]
    fn members_that_are_not_used_may_be_missing_null_or_wrong() {
        let configuration = json!({
            "rootfs": {"diff_ids": null},
            "history": [null],
            "config": {
                "Entrypoint": null, "Cmd": ["sh"], "Env": null, "User": "", "WorkingDir": "/srv",
                "Labels": {"a": null}, "ExposedPorts": {"80/tcp": null}, "Volumes": [], "StopSignal": 15,
            },
        });
        for more in [
            json!({}),
            json!({"mediaType": null, "schemaVersion": null, "platform": null, "manifests": null}),
            json!({"mediaType": "application/vnd.docker.distribution.manifest.v2+json"}),
            json!({"schemaVersion": "2", "annotations": {"a": 1}, "urls": "", "subject": {}}),
        ] {
            let layout = Layout::new();
            let image = layout.add_image(configuration.clone(), &more);
            let (layers, entry) = layout.read(json!([image])).unwrap();
            assert_eq!(fs::read(&layers[0]).unwrap(), br#""layer""#);
            assert_eq!(entry.arguments, ["sh"]);
            assert_eq!(entry.directory.as_deref(), Some("/srv"));
            assert_eq!(entry.user, None);
        }
    }

    #[test]
    fn an_image_need_not_say_how_to_run_it() {
        for configuration in [json!({}), json!({"config": null})] {
            let layout = Layout::new();
            let image = layout.add_image(configuration, &json!({}));
            assert!(layout.read(json!([image])).unwrap().1.arguments.is_empty());
        }
    }

    #[test]
    fn this_machines_image_is_found_in_a_nested_index() {
        let layout = Layout::new();
        let mut ours = layout.add_image(json!({"config": {"Cmd": ["ours"]}}), &json!({}));
        ours["platform"] = json!({"os": "linux", "architecture": architecture(), "variant": 2});
        let platform = json!({"os": "unknown", "architecture": "unknown"});
        let other = json!({"digest": "?", "size": 0, "platform": platform});
        let inner = layout.add(json!({"manifests": [other, ours]}), json!({}));
        assert_eq!(layout.read(json!([inner])).unwrap().1.arguments, ["ours"]);
        let error = layout.read(json!([other])).err().unwrap().to_string();
        assert!(error.contains("has 0 images for linux/"), "{error}");
    }

    #[test]
    fn a_malformed_digest_is_refused_and_shown_escaped() {
        for (named, shown) in [
            ("sha256:../../index.json", r#""sha256:../../index.json""#),
            ("sha256:a\n\x1b[2J", r#""sha256:a\n\u{1b}[2J""#),
            ("md5:00", r#""md5:00""#),
            ("", r#""""#),
        ] {
            let layout = Layout::new();
            let bad = json!({"digest": named, "size": 1});
            let config = layout.add(json!({}), json!({}));
            let manifest = |config: &Value, layer: &Value| {
                layout.add(json!({"config": config, "layers": [layer]}), json!({}))
            };
            for image in [manifest(&bad, &config), manifest(&config, &bad), bad] {
                let error = layout.read(json!([image])).err().unwrap();
                let path = layout.0.path().display();
                assert_eq!(
                    error.to_string(),
                    format!("{path}: {shown} is not a sha256 or sha512 digest")
                );
                assert_eq!(error.kind(), crate::ErrorKind::Refused);
            }
        }
    }

    #[test]
    fn a_member_of_the_wrong_type_is_named_by_line_and_column() {
        let layout = Layout::new();
        let config = layout.add(json!({"config": {"Cmd": "sh"}}), json!({}));
        for (image, expected) in [
            (
                json!({"size": "1"}),
                r#"string "1", expected u64 at line 1 column 25"#,
            ),
            (
                layout.add(json!({"config": {"size": -1}, "layers": []}), json!({})),
                "integer `-1`, expected u64 at line 1 column 20",
            ),
            (
                layout.add(json!({"config": config, "layers": []}), json!({})),
                r#"string "sh", expected a sequence at line 1 column 21"#,
            ),
        ] {
            let error = layout.read(json!([image])).err().unwrap().to_string();
            assert!(error.ends_with(expected), "{error}");
        }
    }
}
