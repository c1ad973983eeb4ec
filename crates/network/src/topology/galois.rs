//! Finite fields, whose elements are numbered by reading a polynomial's coefficients as digits.

use strength_reduce::StrengthReducedU32;

/// The prime of which `number` is a power, if there is one.
pub(super) fn prime_of(number: u32) -> Option<u32> {
    let prime = (2..=number).find(|&factor| number.is_multiple_of(factor))?;
    (prime.pow(number.ilog(prime)) == number).then_some(prime)
}

#[derive(Clone, Debug)]
struct Tables {
    differences: Vec<u16>,
    products: Vec<u16>,
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    order: StrengthReducedU32,
    /// The powers of a primitive element, from the zeroth.
    powers: Vec<u32>,
    /// Without them the order is a prime, and arithmetic is quicker than a cache miss.
    tables: Option<Tables>,
    inverses: Vec<u32>,
}

impl Field {
    /// `order` is a power of `prime`.
    pub fn new(order: u32, prime: u32) -> Field {
        let places: Vec<u32> = (0..order.ilog(prime)).map(|i| prime.pow(i)).collect();
        let add_multiple = |a: u32, times: u32, b: u32| -> u32 {
            let digit = |&place: &u32| (a / place + times * (b / place)) % prime * place;
            places.iter().map(digit).sum()
        };
        // Modulo x^n - rest. The polynomial is primitive if the powers of x take every value.
        let powers_of_x = |rest: u32| {
            let top = order / prime;
            let times_x = |&a: &u32| Some(add_multiple(a % top * prime, a / top, rest));
            let powers = std::iter::successors(Some(1), times_x);
            let mut powers: Vec<u32> = powers.take(order as usize).collect();
            (powers.pop() == Some(1) && !powers[1..].contains(&1)).then_some(powers)
        };
        let powers = (1..order).find_map(powers_of_x);
        let powers = powers.expect("every finite field has a primitive polynomial");

        let mut logarithms = vec![0; order as usize];
        (0..)
            .zip(&powers)
            .for_each(|(exponent, &power)| logarithms[power as usize] = exponent);
        let power = |exponent: usize| powers[exponent % powers.len()];
        let table = |operation: &dyn Fn(u32, u32) -> u32| {
            let entry = |pair| operation(pair / order, pair % order) as u16;
            (0..order * order).map(entry).collect()
        };
        let product = |a: u32, b: u32| match a * b {
            0 => 0,
            _ => power(logarithms[a as usize] + logarithms[b as usize]),
        };
        Field {
            order: StrengthReducedU32::new(order),
            tables: (order != prime).then(|| Tables {
                differences: table(&|a, b| add_multiple(a, prime - 1, b)),
                products: table(&product),
            }),
            inverses: logarithms
                .iter()
                .map(|log| power(powers.len() - log))
                .collect(),
            powers,
        }
    }

    pub fn primitive_power(&self, exponent: u32) -> u32 {
        self.powers[exponent as usize % self.powers.len()]
    }

    #[inline]
    pub fn subtract(&self, a: u32, b: u32) -> u32 {
        let order = self.order.get();
        match &self.tables {
            Some(tables) => tables.differences[(a * order + b) as usize].into(),
            None => a.wrapping_sub(b).min(a + order - b),
        }
    }

    #[inline]
    pub fn add(&self, a: u32, b: u32) -> u32 {
        self.subtract(a, self.subtract(0, b))
    }

    #[inline]
    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        match &self.tables {
            Some(tables) => tables.products[(a * self.order.get() + b) as usize].into(),
            None => a * b % self.order,
        }
    }

    #[inline]
    pub fn divide(&self, a: u32, b: u32) -> u32 {
        self.multiply(a, self.inverses[b as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_axioms_hold() {
        for order in [2, 3, 4, 8, 9, 13, 16, 25, 27] {
            let f = Field::new(order, prime_of(order).unwrap());
            for (a, b) in (0..order).flat_map(|a| (1..order).map(move |b| (a, b))) {
                assert_eq!(f.multiply(f.divide(a, b), b), a);
                assert_eq!(f.add(f.subtract(a, b), b), a);
                for c in 0..order {
                    let sum = f.add(f.multiply(a, c), f.multiply(b, c));
                    assert_eq!(f.multiply(f.add(a, b), c), sum);
                }
            }
        }
    }

    #[test]
    fn only_prime_powers_have_a_prime() {
        let powers: Vec<_> = (0..20).filter(|&n| prime_of(n).is_some()).collect();
        assert_eq!(powers, [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19]);
    }
}
