use super::OutputFile;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// An empty folder, and the path of `out` in it.
fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    (folder, path)
}

fn write(path: &Path, text: &str) {
    let file = OutputFile::reserve(path).unwrap();
    file.write(text.as_bytes()).unwrap();
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn count_files(folder: &TempDir) -> usize {
    folder.path().read_dir().unwrap().count()
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn nothing_appears_until_the_file_is_written() {
    let (folder, path) = scratch();
    let file = OutputFile::reserve(&path).unwrap();
    assert_eq!(count_files(&folder), 0);
    file.write(b"new").unwrap();
    assert_eq!((read(&path), count_files(&folder)), ("new".into(), 1));
}

#[test]
fn a_failed_write_leaves_only_the_old_file() {
    let (folder, path) = scratch();
    write(&path, "old");
    let failed = OutputFile::reserve(&path).unwrap().write_with(|file| {
        file.write_all(b"half")?;
        file.flush()?;
        Err(io::Error::other("no room"))
    });
    let message = format!("cannot write {}: no room", path.display());
    assert_eq!(failed.unwrap_err().to_string(), message);
    assert_eq!((read(&path), count_files(&folder)), ("old".into(), 1));
}

#[test]
fn two_drafts_in_one_folder_do_not_collide() {
    let (folder, path) = scratch();
    let other = folder.path().join("other");
    let written = OutputFile::reserve(&path).unwrap().write_with(|file| {
        write(&other, "inner");
        file.write_all(b"outer")
    });
    written.unwrap();
    assert_eq!([read(&path), read(&other)], ["outer", "inner"]);
    assert_eq!(count_files(&folder), 2);
}

#[test]
fn a_new_file_has_the_usual_permissions_and_a_replaced_one_keeps_its_own() {
    let (folder, path) = scratch();
    let usual = folder.path().join("usual");
    fs::write(&usual, "").unwrap();
    write(&path, "first");
    assert_eq!(mode(&path), mode(&usual));
    for kept in [0o600, 0o777] {
        fs::set_permissions(&path, Permissions::from_mode(kept)).unwrap();
        write(&path, "next");
        assert_eq!((read(&path), mode(&path)), ("next".into(), kept));
    }
}

#[test]
fn a_read_only_file_is_refused_to_whoever_may_not_open_it() {
    let (_folder, path) = scratch();
    write(&path, "old");
    fs::set_permissions(&path, Permissions::from_mode(0o444)).unwrap();
    let opened = File::options().write(true).open(&path);
    assert_eq!(
        OutputFile::reserve(&path).err().map(|e| e.cause.kind()),
        opened.err().map(|error| error.kind())
    );
}

#[test]
fn links_stay_and_their_target_is_made_or_replaced() {
    let (folder, path) = scratch();
    let [middle, target] = ["middle", "target"].map(|name| folder.path().join(name));
    symlink("middle", &path).unwrap();
    symlink("target", &middle).unwrap();
    for text in ["made", "replaced"] {
        write(&path, text);
        assert_eq!(read(&target), text);
        assert!(path.is_symlink() && middle.is_symlink());
    }
}

#[test]
fn folders_and_impossible_paths_are_refused() {
    let (folder, path) = scratch();
    symlink("out", &path).unwrap();
    let looping = path.metadata().unwrap_err().kind();
    for (name, kind) in [
        (".", ErrorKind::IsADirectory),
        ("absent/", ErrorKind::IsADirectory),
        ("absent/.", ErrorKind::IsADirectory),
        ("absent/file", ErrorKind::NotFound),
        ("out", looping),
    ] {
        let path = folder.path().join(name);
        let error = OutputFile::reserve(&path).unwrap_err();
        assert_eq!((error.path, error.cause.kind()), (path, kind));
    }
    assert_eq!(count_files(&folder), 1);
}

#[test]
fn a_named_pipe_is_written_through_and_needs_no_reader_to_be_reserved() {
    let (_folder, path) = scratch();
    let made = std::process::Command::new("mkfifo").arg(&path).status();
    assert!(made.unwrap().success());
    let file = OutputFile::reserve(&path).unwrap();
    let writer = std::thread::spawn(|| file.write(b"piped"));
    assert_eq!(read(&path), "piped");
    writer.join().unwrap().unwrap();
    assert!(path.metadata().unwrap().file_type().is_fifo());
}

#[test]
fn a_descriptors_file_keeps_what_it_holds() {
    let (folder, path) = scratch();
    let mut redirected = File::create(&path).unwrap();
    redirected.write_all(b"printed").unwrap();
    let descriptor = redirected.as_raw_fd();
    let like_stdout = folder.path().join("stdout");
    symlink(format!("/proc/self/fd/{descriptor}"), &like_stdout).unwrap();
    write(&like_stdout, ", linked");
    write(format!("/dev/fd/{descriptor}").as_ref(), ", numbered");
    assert_eq!(read(&path), "printed, linked, numbered");
}
