//! A queue, as a list and as an index, against a vector that is searched from its front.

use super::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::Index as Choice;
use proptest::test_runner::RngSeed;

struct Entry(Pattern, u32);

impl Queued for Entry {
    fn pattern(&self) -> Pattern {
        self.0
    }

    fn link(&mut self) -> &mut u32 {
        &mut self.1
    }
}

/// A context, a source and a tag. `None` is a wildcard.
type Fields = (u64, Option<u32>, Option<u32>);

#[derive(Clone, Debug)]
enum Operation {
    Push(Fields),
    Take(Fields),
    Cancel(Choice),
}

fn pattern((context, source, tag): Fields) -> Pattern {
    Pattern {
        context,
        source: source.map_or(WorldRank::ANY, WorldRank::new),
        tag: tag.unwrap_or(Pattern::ANY_TAG),
    }
}

fn agree(a: Fields, b: Fields) -> bool {
    let same = |a: Option<u32>, b: Option<u32>| a.is_none() || b.is_none() || a == b;
    a.0 == b.0 && same(a.1, b.1) && same(a.2, b.2)
}

fn fields(has_wildcards: bool) -> BoxedStrategy<Fields> {
    let field = || match has_wildcards {
        true => option::weighted(0.85, 0..6_u32).boxed(),
        false => (0..6_u32).prop_map(Some).boxed(),
    };
    (0..2_u64, field(), field()).boxed()
}

fn operations(holds_receives: bool) -> impl Strategy<Value = Vec<Operation>> {
    let operation = prop_oneof![
        5 => fields(holds_receives).prop_map(Operation::Push),
        4 => fields(!holds_receives).prop_map(Operation::Take),
        1 => any::<Choice>().prop_map(Operation::Cancel),
    ];
    vec(operation, 0..20 * LONGEST_SCAN)
}

fn check(operations: Vec<Operation>, holds_receives: bool) {
    let (mut queue, mut table) = (Queue::default(), Table::with_capacity(0));
    let mut plain: Vec<(u32, Fields)> = Vec::new();
    for operation in operations {
        let (found, expected) = match operation {
            Operation::Push(fields) => {
                let id = table.insert(Entry(pattern(fields), 0));
                queue.push(&mut table, id);
                plain.push((id, fields));
                (None, None)
            }
            Operation::Take(wanted) => {
                let found = match holds_receives {
                    true => queue.find_receive(&mut table, pattern(wanted)),
                    false => queue.find_message(&mut table, pattern(wanted)),
                };
                (found, plain.iter().position(|&(_, f)| agree(f, wanted)))
            }
            Operation::Cancel(_) if plain.is_empty() => (None, None),
            Operation::Cancel(choice) => {
                let index = choice.index(plain.len());
                (
                    Some(queue.place_of(&mut table, plain[index].0)),
                    Some(index),
                )
            }
        };
        let expected = expected.map(|index| plain.remove(index).0);
        assert_eq!(found.map(|place| place.id), expected);
        if let Some(place) = found {
            queue.remove(&mut table, place);
            table.remove(place.id);
        }
        assert_eq!(queue.is_empty(), plain.is_empty());
    }
    let left = Vec::from_iter(plain.iter().map(|&(id, _)| id));
    assert_eq!(queue.drain(&mut table), left);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn a_receive_finds_the_oldest_message(operations in operations(false)) {
        check(operations, false);
    }

    #[test]
    fn a_message_finds_the_oldest_receive(operations in operations(true)) {
        check(operations, true);
    }
}
