//! What is written comes back, and what is damaged is refused by name.

use std::fs;
use std::path::Path;
use xsim_recording::{
    Action, Event, Folder, Form, Manifest, PartWriter, Recording, Result, Site, plain,
};

const RANKS: [u32; 2] = [3, 2];
const STEPS: u64 = 400;

fn arguments(rank: u32, step: u64) -> Vec<u8> {
    let length = if step == 7 { 9000 } else { step % 40 };
    Vec::from_iter((0..length).map(|at| (at + step + u64::from(rank)) as u8))
}

/// Each part numbers the two calls in another order. Answers come last, and only to even steps.
fn record(path: &Path) {
    let (folder, mut first, mut parts) = (Folder::prepare(path).unwrap(), 0, Vec::new());
    for (part, ranks) in RANKS.into_iter().enumerate() {
        let mut writer = PartWriter::create(&folder, part, ranks, 5).unwrap();
        let mut questions = Vec::new();
        for (step, local) in (0..STEPS).flat_map(|step| (0..ranks).map(move |r| (step, r))) {
            questions.push((writer.ask(local as usize).unwrap(), step));
            writer.add_work(local as usize, step << 20);
            let (call, form) = ((step as u32 + part as u32) % 2, Form::Made);
            let bytes = arguments(first + local, step);
            (writer.write(local as usize, Action::Call { call, form }, &bytes)).unwrap();
        }
        for (place, step) in questions.into_iter().filter(|(_, step)| step % 2 == 0) {
            writer.answer(place, step).unwrap();
        }
        let mut calls = ["even", "odd"].map(|name| (name.to_owned(), Site::default()));
        calls.rotate_left(part);
        parts.push(writer.finish(calls.to_vec()).unwrap());
        folder.keep_part(part).unwrap();
        first += ranks;
    }
    folder.finish(Manifest::default(), parts).unwrap();
}

fn read_and_check(path: &Path) -> Result {
    let (recording, mut bytes) = (Recording::open(path)?, Vec::new());
    for ranks in [0..2, 2..5] {
        let mut streams = recording.streams(ranks.clone())?;
        for (local, rank) in ranks.enumerate() {
            for step in 0..STEPS {
                let Action::Question(place) = streams.next(local, &mut bytes)?.action else {
                    panic!("a question comes first");
                };
                let answer = (step % 2 == 0).then_some(step);
                assert_eq!(streams.answer(local, place)?, answer);
                let Event {
                    work,
                    action: Action::Call { call, .. },
                } = streams.next(local, &mut bytes)?
                else {
                    panic!("a call comes next");
                };
                let name = &recording.manifest().calls[call as usize].name;
                assert_eq!(name, ["even", "odd"][step as usize % 2]);
                assert_eq!((work, &bytes), (step << 20, &arguments(rank, step)));
            }
            assert_eq!(streams.next(local, &mut bytes)?.action, Action::End);
        }
    }
    Ok(())
}

#[test]
fn streams_come_back_to_readers_that_split_the_ranks_differently() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path());
    read_and_check(folder.path()).unwrap();
}

#[test]
fn an_answer_may_come_after_very_many_questions() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::prepare(scratch.path()).unwrap();
    let mut writer = PartWriter::create(&folder, 0, 1, 1).unwrap();
    let places = Vec::from_iter((0..40_000).map(|_| writer.ask(0).unwrap()));
    for &place in places.iter().step_by(997) {
        writer.answer(place, place * 3).unwrap();
    }
    let written = writer.finish(Vec::new()).unwrap();
    folder.keep_part(0).unwrap();
    folder.finish(Manifest::default(), vec![written]).unwrap();
    let mut streams = (Recording::open(scratch.path()).unwrap().streams(0..1)).unwrap();
    for place in places {
        let expected = (place % 997 == 0).then_some(place * 3);
        assert_eq!(streams.answer(0, place).unwrap(), expected);
    }
}

#[test]
fn a_file_that_is_changed_cut_short_or_missing_is_named() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path());
    for name in ["recording.json", "calls-0", "calls-1", "answers-1"] {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        let is_refused = || {
            let refusal = read_and_check(folder.path()).unwrap_err().to_string();
            assert!(refusal.contains(name), "{refusal}");
        };
        // The first chunk of calls holds nothing.
        let start = if name.starts_with("calls") { 4096 } else { 0 };
        let places = (start..whole.len()).step_by(whole.len() / 7);
        for at in places.chain([start + 1, start + 5, whole.len() - 1]) {
            let mut changed = whole.clone();
            changed[at] ^= 4;
            for bytes in [&changed, &whole[..at]] {
                fs::write(&path, bytes).unwrap();
                is_refused();
            }
        }
        fs::remove_file(&path).unwrap();
        is_refused();
        fs::write(&path, whole).unwrap();
    }
}

#[test]
fn recordings_that_differ_only_in_a_time_are_told_apart() {
    let [first, second] = [5, 6].map(|picos| {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = plain::Writer::create(folder.path(), 1, "app").unwrap();
        writer.compute(0, picos).unwrap();
        writer.finish().unwrap();
        folder
    });
    let open = |folder: &Path| Recording::open(folder).unwrap();
    assert_ne!(open(first.path()).digest(), open(second.path()).digest());
    fs::copy(first.path().join("calls-0"), second.path().join("calls-0")).unwrap();
    let refusal = open(second.path()).streams(0..1).err().unwrap().to_string();
    assert!(refusal.contains("from another recording"), "{refusal}");
}

#[test]
fn a_newer_version_is_not_taken_for_damage() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path());
    let path = folder.path().join("recording.json");
    let text = fs::read_to_string(&path).unwrap();
    fs::write(&path, text.replacen("\"version\":1", "\"version\":12", 1)).unwrap();
    let refusal = read_and_check(folder.path()).unwrap_err().to_string();
    assert!(refusal.contains("version 12"), "{refusal}");
}

#[test]
fn only_a_whole_recording_replaces_another_and_nothing_else_is_touched() {
    let scratch = tempfile::tempdir().unwrap();
    let (path, notes) = (scratch.path(), scratch.path().join("notes.txt"));
    fs::write(&notes, "mine").unwrap();
    record(path);
    let folder = Folder::prepare(path).unwrap();
    drop(PartWriter::create(&folder, 0, 1, 1).unwrap());
    read_and_check(path).unwrap();

    let written = (PartWriter::create(&folder, 0, 1, 1).unwrap()).finish(Vec::new());
    folder.keep_part(0).unwrap();
    (folder.finish(Manifest::default(), vec![written.unwrap()])).unwrap();
    let mut names = Vec::from_iter(fs::read_dir(path).unwrap().map(|e| e.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["calls-0", "notes.txt", "recording.json"]);

    fs::rename(notes, path.join("calls-7")).unwrap();
    let refusal = Folder::prepare(path).unwrap_err().to_string();
    assert!(refusal.contains("calls-7 is not part of"), "{refusal}");
}
