//! Groups against vectors of their members.

use super::Group;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::rc::Rc;
use xsim_base::{CommRank, WorldRank, context};
use xsim_binding::consts;

const WORLD: u32 = 300;

/// Distinct numbers below `limit`, in rising and falling runs: a few long ones, or many.
fn distinct(limit: u32) -> impl Strategy<Value = Vec<u32>> {
    let run = |longest| (0..limit.max(1), -3..=3_i32, 1..longest);
    let runs = prop_oneof![
        vec(run(WORLD), 0..3),
        vec(run(30), 0..20),
        vec(run(3), 0..200)
    ];
    let some = runs.prop_map(move |runs| {
        let mut members = Vec::new();
        for (first, stride, count) in runs {
            for member in (0..count).map(|i| first.wrapping_add_signed(i as i32 * stride)) {
                if member < limit && !members.contains(&member) {
                    members.push(member);
                }
            }
        }
        members
    });
    let all = Vec::from_iter(0..limit);
    prop_oneof![8 => some, 1 => Just(all.clone()), 1 => Just(all).prop_shuffle()]
}

fn group(members: &[u32]) -> Rc<Group> {
    context::start(WorldRank::FIRST, WORLD);
    Group::of_numbers(members.iter().copied())
}

/// Equal groups must be one object, since communicators are compared that way.
#[track_caller]
fn assert_is(found: Rc<Group>, expected: impl IntoIterator<Item = u32>) {
    let expected = Vec::from_iter(expected);
    assert_eq!(Vec::from_iter(found.numbers()), expected);
    assert!(Rc::ptr_eq(&found, &group(&expected)), "{found:?}");
}

fn members_and_indexes() -> impl Strategy<Value = (Vec<u32>, Vec<u32>)> {
    distinct(WORLD)
        .prop_flat_map(|members| (distinct(members.len() as u32), Just(members)))
        .prop_map(|(indexes, members)| (members, indexes))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn ranks_translate_both_ways(members in distinct(WORLD)) {
        let group = group(&members);
        assert_eq!(group.size() as usize, members.len());
        for (rank, &member) in (0..).zip(&members) {
            assert_eq!(group.world_rank(CommRank::new(rank)).get(), member);
        }
        for member in 0..WORLD {
            let rank = group.rank_of(WorldRank::new(member)).map(CommRank::index);
            assert_eq!(rank, members.iter().position(|&m| m == member));
        }
        let bounds = members.iter().min().zip(members.iter().max());
        assert_eq!(group.bounds(), bounds.map(|(&low, &high)| [low, high].map(WorldRank::new)));
        assert_is(Group::decode(&group.encode()), members);
    }

    #[test]
    fn set_operations_keep_the_first_groups_order(a in distinct(WORLD), b in distinct(WORLD)) {
        let (first, second) = (group(&a), group(&b));
        let (common, only_a): (Vec<_>, Vec<_>) = a.iter().copied().partition(|m| b.contains(m));
        let only_b = b.iter().filter(|m| !a.contains(m));
        let relation = match (a == b, only_a.is_empty() && a.len() == b.len()) {
            (true, _) => consts::IDENT,
            (false, true) => consts::SIMILAR,
            (false, false) => consts::UNEQUAL,
        };
        assert_eq!(first.compare(&second), relation);
        assert_eq!(first.common_members(&second) as usize, common.len());
        assert_is(first.union(&second), a.iter().chain(only_b).copied());
        assert_is(first.intersection(&second), common);
        assert_is(first.difference(&second), only_a);
    }

    #[test]
    fn subgroups_follow_their_indexes((members, indexes) in members_and_indexes()) {
        let (whole, chosen) = (group(&members), group(&indexes));
        assert_is(whole.select(&chosen), indexes.iter().map(|&i| members[i as usize]));
        let others = (0..).zip(&members).filter(|(i, _)| !indexes.contains(i));
        assert_is(whole.without(&chosen), others.map(|(_, &member)| member));
        assert_is(whole.prefix(chosen.size()), members[..indexes.len()].to_vec());
    }

    #[test]
    fn a_member_that_is_named_twice_is_found(a in distinct(WORLD), b in distinct(20)) {
        match group(&[&a[..], &b].concat()).repeated_member() {
            Some(member) => assert!(a.contains(&member) && b.contains(&member)),
            None => assert!(!a.iter().any(|member| b.contains(member))),
        }
    }
}
