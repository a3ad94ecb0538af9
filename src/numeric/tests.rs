use num_rational::BigRational;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::round::*;
use super::sample::{interval, member, number};
use super::{Deadline, Interval};

fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).unwrap()
}

fn holds(interval: Interval, value: &BigRational) -> bool {
    (interval.lower == f64::NEG_INFINITY || exact(interval.lower) <= *value)
        && (interval.upper == f64::INFINITY || *value <= exact(interval.upper))
}

#[test]
fn directed_operations_bracket_the_exact_result_tightly() {
    let random = &mut SmallRng::seed_from_u64(1);
    for _ in 0..3000 {
        let (a, b) = (number(random), number(random));
        let mut cases = vec![
            (add_down(a, b), add_up(a, b), exact(a) + exact(b)),
            (sub_down(a, b), sub_up(a, b), exact(a) - exact(b)),
            (mul_down(a, b), mul_up(a, b), exact(a) * exact(b)),
        ];
        if b != 0.0 {
            cases.push((div_down(a, b), div_up(a, b), exact(a) / exact(b)));
        }
        for (down, up, value) in cases {
            assert!(holds(Interval::new(down, up), &value), "{a:e} {b:e}");
            assert!(up <= down.next_up().next_up(), "{a:e} {b:e}");
        }
        let size = a.abs();
        assert!(exact(sqrt_down(size)).pow(2) <= exact(size), "{a:e}");
        assert!(exact(sqrt_up(size)).pow(2) >= exact(size), "{a:e}");
    }
}

#[test]
fn exact_results_stay_exact() {
    let (a, b) = (Interval::new(-2.0, 3.0), Interval::new(0.5, 4.0));
    assert_eq!(a + b, Interval::new(-1.5, 7.0));
    assert_eq!(a * b, Interval::new(-8.0, 12.0));
    assert_eq!(a / b, Interval::new(-4.0, 6.0));
    assert_eq!(a.square().sqrt(), Interval::new(0.0, 3.0));
    assert_eq!(Interval::ZERO * Interval::ALL, Interval::ZERO);
}

#[test]
fn interval_operations_contain_every_exact_result() {
    let random = &mut SmallRng::seed_from_u64(2);
    for _ in 0..3000 {
        let (a, b) = (interval(random), interval(random));
        let (x, y) = (exact(member(random, a)), exact(member(random, b)));
        assert!(holds(a + b, &(&x + &y)), "{a:?} {b:?}");
        assert!(holds(a - b, &(&x - &y)), "{a:?} {b:?}");
        assert!(holds(a * b, &(&x * &y)), "{a:?} {b:?}");
        assert!(holds(a.square(), &(&x * &x)), "{a:?}");
        assert!(y == exact(0.0) || holds(a / b, &(&x / &y)), "{a:?} {b:?}");
        assert!(a.contains(a.midpoint()) && a.midpoint().is_finite());
    }
}

#[test]
fn a_nested_deadline_is_the_earlier_one() {
    let never = Deadline::never();
    assert!(!never.is_expired() && !never.within(f64::INFINITY).is_expired());
    assert!(never.within(0.0).within(1e3).is_expired());
}
